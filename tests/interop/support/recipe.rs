//! The settings that the docs give. Tests read them from the page, so the two cannot drift apart.

use std::collections::BTreeMap;
use std::fs;

use toml::{Table, Value};

use super::issuer::Server;
use super::process::new_directory;
use super::{API_SECRET, Example, RealIssuer, provided};

pub(crate) const PROVIDERS_PAGE: &str = include_str!("../../../docs/providers.md");
pub(crate) const PROXIES_PAGE: &str = include_str!("../../../docs/proxies.md");

/// Every value of `audience`.
pub(crate) const AUDIENCE_MODELS: [&str; 4] =
    ["resource", "static", "scope_only", "dangerous_optional"];

/// The first block of `language` in the section that `headings` lead to, such as
/// `["Keycloak", "Lightweight tokens"]`.
pub(crate) fn code_block<'a>(page: &'a str, headings: &[&str], language: &str) -> &'a str {
    let mut section = page;
    for (depth, heading) in headings.iter().enumerate() {
        let marker = format!("\n{} ", "#".repeat(depth + 2));
        let found = section.split_once(&format!("{marker}{heading}\n"));
        let (_, rest) = found.unwrap_or_else(|| panic!("the page has no section {headings:?}"));
        section = rest.split(&marker).next().unwrap();
    }
    let block = code_blocks(section, language).next();
    block.unwrap_or_else(|| panic!("{headings:?} has no {language} block"))
}

pub(crate) fn code_blocks<'a>(text: &'a str, language: &str) -> impl Iterator<Item = &'a str> {
    let fenced = text.split("```").skip(1).step_by(2);
    fenced.filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
}

/// Settings by name, each spelled as a variable's value.
#[derive(Clone)]
pub(crate) struct Recipe(BTreeMap<String, String>);

impl Recipe {
    pub(crate) fn parse(toml: &str) -> Self {
        let table: Table = toml::from_str(toml).unwrap();
        Self(table.into_iter().map(|(name, value)| (name, as_variable(&value))).collect())
    }

    /// The block of `docs/providers.md` under the heading of `issuer`'s server.
    pub(crate) fn of(issuer: &RealIssuer) -> Self {
        Self::read(issuer, &[heading(issuer)])
    }

    /// The block under a subheading of that section.
    pub(crate) fn under(subheading: &str, issuer: &RealIssuer) -> Self {
        Self::read(issuer, &[heading(issuer), subheading])
    }

    /// Changes only the addresses, the secret's file and the timeout.
    fn read(issuer: &RealIssuer, headings: &[&str]) -> Self {
        let mut block = code_block(PROVIDERS_PAGE, headings, "toml").to_owned();
        if issuer.server == Server::Hydra {
            block = block.replace("https://hydra-admin.internal", &provided("INTEROP_HYDRA_ADMIN"));
        }
        // A JVM's first answer on a busy machine can take longer than the default timeout.
        let recipe = Self::parse(&block).with("issuer", &issuer.url).with("timeout", "30s");
        match recipe.0.contains_key("api_secret_file") {
            true => recipe.with_file("api_secret_file", &format!("{API_SECRET}\n")),
            false => recipe,
        }
    }

    pub(crate) fn with(mut self, name: &str, value: &str) -> Self {
        self.0.insert(name.to_owned(), value.to_owned());
        self
    }

    pub(crate) fn without(mut self, name: &str) -> Self {
        assert!(self.0.remove(name).is_some(), "the recipe has no {name}");
        self
    }

    /// Points a `_file` setting of the recipe at a new file with `content`.
    pub(crate) fn with_file(self, name: &str, content: &str) -> Self {
        let path = new_directory().join(name);
        fs::write(&path, content).unwrap();
        self.without(name).with(name, path.to_str().unwrap())
    }

    pub(crate) fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    pub(crate) fn variables(&self) -> Vec<(String, &str)> {
        let variable = |name: &str| format!("SCOPEGATE_{}", name.to_uppercase());
        self.0.iter().map(|(name, value)| (variable(name), value.as_str())).collect()
    }

    /// Starts the invoices example with these settings.
    pub(crate) async fn start(&self) -> Example {
        let owned = self.variables();
        let variables: Vec<(&str, &str)> =
            owned.iter().map(|(name, value)| (name.as_str(), *value)).collect();
        Example::start(&self.0["issuer"], &variables).await
    }
}

fn heading(issuer: &RealIssuer) -> &'static str {
    match issuer.server {
        Server::OidcProvider => "oidc-provider",
        Server::Glewlwyd => "Glewlwyd",
        Server::Keycloak => "Keycloak",
        Server::Spring => "Spring Authorization Server",
        Server::Hydra => "Ory Hydra",
    }
}

fn as_variable(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Boolean(flag) => flag.to_string(),
        Value::Array(items) => items.iter().map(as_variable).collect::<Vec<_>>().join(" "),
        other => panic!("no recipe was expected to hold {other:?}"),
    }
}
