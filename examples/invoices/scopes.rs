//! The API's scopes. Each line declares a marker type for extractors and guards.

scopegate::scopes! {
    pub(crate) InvoiceScopes {
        /// Reads your invoices.
        InvoiceRead = "invoice.read",
        /// Pays your invoices.
        InvoicePay = "invoice.pay",
        /// Manages your account.
        Manage = "manage" implies [InvoiceRead],
        /// Pays one transaction.
        Transaction(String) = "transaction", // granted as transaction:42
        /// Reads one year of a ledger.
        Ledger(String, u16) = "ledger:{name}:{year}:read", // granted as ledger:sales:2026:read
    }
}
