//! Makes every Rust example in the README and under `docs/` a doctest.

macro_rules! pages {
    ($($Page:ident = $path:literal,)+) => {$(
        #[doc = include_str!(concat!("../", $path))]
        struct $Page;
    )+};
}

pages! {
    Readme = "README.md",
    Architecture = "docs/architecture.md",
    BoundTokens = "docs/bound-tokens.md",
    Command = "docs/command.md",
    Deployment = "docs/deployment.md",
    Guards = "docs/guards.md",
    Integrations = "docs/integrations.md",
    Observability = "docs/observability.md",
    Performance = "docs/performance.md",
    Providers = "docs/providers.md",
    Proxies = "docs/proxies.md",
    Recipes = "docs/recipes.md",
    Redis = "docs/redis.md",
    Scopes = "docs/scopes.md",
    Security = "docs/security.md",
    Settings = "docs/settings.md",
    Testing = "docs/testing.md",
}
