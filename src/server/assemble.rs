//! From a builder to a server. Each error names its setting.

use std::sync::{Arc, Weak};
use std::time::Duration;

use http::{HeaderName, HeaderValue};

use super::trusted::Tools;
use super::{
    AccessToken, Api, Core, Introspect, Introspected, ResourceServer, ResourceServerBuilder,
    Tenants, Trusted,
};
use crate::base::tasks::TaskOwner;
use crate::base::text::quoted;
use crate::binding::{Dpop, Nonces, ProofChecker, UsedProofs};
use crate::cache::{RedisCache, Store};
use crate::error::Realm;
use crate::issuer::{Http, KeyPolicy, check_base, parse_url};
use crate::resource::{Algorithm, Catalog};

pub(super) const LONGEST: Duration = Duration::from_secs(365 * 24 * 60 * 60);
/// How long an entry stays in memory, if nothing evicts it and `cache_ttl` is no longer.
const KEEP: Duration = Duration::from_secs(60 * 60);

impl ResourceServerBuilder {
    pub(super) fn assemble(mut self) -> Result<ResourceServer, String> {
        self.issuer.secret = self.issuer.secret.take().or(self.api.secret.take());
        self.check_durations()?;
        self.check_needs()?;
        let owner = TaskOwner::new();
        let tools = self.tools(&owner);
        let realm = Arc::new(self.realm()?);
        let catalog = Catalog::new(self.api.scopes.clone(), self.parser.clone())?;
        let (first, extra) = self.issuers(&tools)?;
        let shared = self.shared(&tools)?;
        let proofs = self.proof_checker(shared.clone());
        let certificate_header = self.client_cert_header.as_deref().map(|name| {
            HeaderName::try_from(name)
                .map_err(|_| format!("client_cert_header: {} is no header name", quoted(name)))
        });
        let certificate_header = certificate_header.transpose()?;

        // Of sixteen parts, tokens get thirteen, userinfo two and refusals one.
        let (part, keep) = (self.cache_size / 16, KEEP.max(self.cache_ttl));
        let core = Arc::new_cyclic(|core: &Weak<Core>| Core {
            api: Arc::new(Api {
                realm,
                catalog,
                clock: self.clock,
                skew: tools.skew,
                first_issuer: self.issuer.name,
                core: core.clone(),
            }),
            tenants: self.trust.map(|hook| Tenants::new(hook, first.rules.clone(), tools.clone())),
            first,
            extra,
            algorithms: tools.algorithms,
            key_policy: tools.key_policy,
            cache_ttl: self.cache_ttl.as_secs_f64(),
            tokens: Store::new(13 * part, keep, AccessToken::weight),
            #[cfg(feature = "axum")]
            users: super::users::Users::new(2 * part, keep, owner.tasks()),
            introspected: Introspected::new(part, shared, owner.tasks()),
            dpop: self.dpop,
            proofs,
            certificate_header,
            public_url: self.public_url,
            display_name: self.api.display_name,
        });
        Ok(ResourceServer { core, _tasks: Arc::new(owner) })
    }

    fn check_durations(&self) -> Result<(), String> {
        let (zero, tick) = (Duration::ZERO, Duration::from_millis(1));
        let durations: [(&str, Duration, Duration); 6] = [
            ("clock_skew", self.clock_skew, zero),
            ("cache_ttl", self.cache_ttl, zero),
            ("key_refresh", self.key_refresh, tick),
            ("key_cooldown", self.key_cooldown, zero),
            ("key_grace", self.key_grace, zero),
            ("timeout", self.timeout, tick),
        ];
        match durations.iter().find(|(_, value, least)| !(*least..=LONGEST).contains(value)) {
            Some((name, value, least)) => {
                let [value, least] = [*value, *least].map(humantime::format_duration);
                Err(format!("{name} is {value}; expected from {least} to 365 days"))
            }
            None => Ok(()),
        }
    }

    fn check_needs(&self) -> Result<(), String> {
        let (name, dpop) = (&self.api.name, self.dpop != Dpop::Off);
        let nonce_secret = self.dpop_nonce_secret.as_ref();
        let first_is_guarded = self.issuer.rules.allowed_clients.is_some()
            || self.issuer.introspect == Introspect::Always;
        let faults: [(bool, &str); 9] = [
            (name.trim().is_empty(), "api_name is empty"),
            (name.contains(char::is_control), "api_name holds a control character"),
            (self.api.algorithms.as_ref().is_some_and(Vec::is_empty), "algorithms is empty"),
            (dpop && self.public_url.is_none(), "dpop needs public_url, which proofs must name"),
            (self.dpop_capacity == 0, "dpop_capacity is 0"),
            (!dpop && nonce_secret.is_some(), "dpop_nonce_secret needs dpop = allowed or required"),
            (nonce_secret.is_some_and(|s| s.expose().is_empty()), "dpop_nonce_secret is empty"),
            (
                self.has_plain_extras && first_is_guarded,
                "extra_issuers cannot stand beside allowed_clients or introspect = always, which \
                 hold for one issuer: set them on each Issuer through the builder",
            ),
            (
                self.trust.is_some() && first_is_guarded,
                "trust_issuers cannot stand beside allowed_clients or introspect = always, which \
                 would not hold for tenants",
            ),
        ];
        super::first_fault(&faults)
    }

    fn tools(&self, owner: &TaskOwner) -> Tools {
        // Keys must outlive their own fetch, and be refreshed before they lapse.
        let grace = self.key_grace.as_secs_f64().max(1.0);
        let key_policy = KeyPolicy {
            refresh: self.key_refresh.as_secs_f64().min(grace / 2.0),
            cooldown: self.key_cooldown.as_secs_f64(),
            grace,
        };
        Tools {
            http: Arc::new(Http::new(self.http_client.clone(), self.timeout, self.allow_http)),
            clock: self.clock.clone(),
            tasks: owner.tasks(),
            key_policy,
            skew: self.clock_skew.as_secs_f64(),
            allow_http: self.allow_http,
            algorithms: self.api.algorithms.clone().unwrap_or_else(|| Algorithm::ALL.to_vec()),
            api_name: self.api.name.clone(),
            public_url: self.public_url.clone(),
            declares_scopes: !self.api.scopes.is_empty(),
        }
    }

    fn issuers(&self, tools: &Tools) -> Result<(Arc<Trusted>, Vec<Arc<Trusted>>), String> {
        let first = Arc::new(Trusted::configured(self.issuer.clone(), tools)?);
        let mut extra: Vec<Arc<Trusted>> = Vec::new();
        for issuer in &self.extra_issuers {
            let trusted = Trusted::configured(issuer.clone(), tools)
                .map_err(|fault| format!("extra_issuers, number {}: {fault}", extra.len() + 1))?;
            if extra.iter().chain([&first]).any(|old| old.discovery.location.may_be(&issuer.name)) {
                return Err(format!("extra_issuers: {} is named twice", quoted(&issuer.name)));
            }
            extra.push(Arc::new(trusted));
        }
        Ok((first, extra))
    }

    fn realm(&mut self) -> Result<Realm, String> {
        let body = self.error_body.take().map(|(content_type, hook)| {
            let header = HeaderValue::try_from(&content_type).map(|header| (header, hook));
            header.map_err(|_| format!("error_body: {} is no content type", quoted(content_type)))
        });
        Ok(Realm {
            name: self.api.name.clone(),
            metadata_url: self.public_url.as_deref().map(metadata_url).transpose()?,
            dpop_algorithms: (self.dpop != Dpop::Off)
                .then(|| Algorithm::ALL.map(Algorithm::name).join(" ")),
            body: body.transpose()?,
        })
    }

    fn shared(&self, tools: &Tools) -> Result<Option<Arc<RedisCache>>, String> {
        let Some(url) = &self.redis_url else { return Ok(None) };
        let issuer = &self.issuer;
        // Part of the stored format: see `cache/redis/seal.rs`.
        let configuration: [&str; 5] = [
            &issuer.name,
            &self.api.name,
            issuer.secret.as_ref().map_or("", |secret| secret.expose()),
            issuer.introspection_url.as_deref().unwrap_or(""),
            if issuer.signed_introspection { "signed" } else { "plain" },
        ];
        RedisCache::new(
            url.expose(),
            None,
            &configuration,
            tools.clock.clone(),
            tools.tasks.clone(),
        )
        .map(|shared| Some(Arc::new(shared)))
        .map_err(|why| format!("redis_url: {why}"))
    }

    fn proof_checker(&self, shared: Option<Arc<RedisCache>>) -> Option<ProofChecker> {
        let url = self.public_url.as_deref().filter(|_| self.dpop != Dpop::Off)?;
        Some(ProofChecker {
            base: url.trim_end_matches('/').to_owned(),
            nonces: self.dpop_nonce_secret.as_ref().map(|secret| Nonces::new(secret.expose())),
            used: UsedProofs::new(self.dpop_capacity),
            shared,
            clock: self.clock.clone(),
            skew: self.clock_skew.as_secs_f64(),
        })
    }
}

/// RFC 9728, section 3.1: the well-known part goes between the host and the path.
fn metadata_url(public_url: &str) -> Result<String, String> {
    let url = parse_url(public_url).and_then(|url| check_base(&url).map(|()| url));
    let url = url.map_err(|why| format!("public_url: {why}"))?;
    let origin = &url[..url::Position::BeforePath];
    Ok(format!("{origin}{}{}", super::METADATA_PATH, url.path().trim_end_matches('/')))
}
