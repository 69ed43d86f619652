use std::fs;

use tokio::process::Command;

use super::process::{Process, new_directory};
use super::{Authority, eventually, provided};

/// An nginx of one test's own.
pub(crate) struct Nginx {
    _process: Process,
}

impl Nginx {
    /// Runs `block` inside `http`. Under `/etc/nginx/tls/` the block finds `ca.pem`, and a
    /// certificate for 127.0.0.1 in `server.pem` and `server.key`.
    pub(crate) async fn start(block: &str, authority: &Authority) -> Self {
        let directory = new_directory();
        let identity = authority.issue("127.0.0.1");
        fs::write(directory.join("server.pem"), &identity.pem).unwrap();
        fs::write(directory.join("server.key"), &identity.pem).unwrap();
        fs::write(directory.join("ca.pem"), authority.pem()).unwrap();

        // One process, so that no worker outlives the test.
        let configuration = format!(
            "daemon off;
             master_process off;
             pid nginx.pid;
             error_log stderr info;
             events {{}}
             http {{
                 access_log off;
                 client_body_temp_path temp;
                 proxy_temp_path temp;
                 fastcgi_temp_path temp;
                 uwsgi_temp_path temp;
                 scgi_temp_path temp;
                 {}
             }}",
            block.replace("/etc/nginx/tls/", "")
        );
        fs::write(directory.join("nginx.conf"), configuration).unwrap();

        let mut command = Command::new(provided("INTEROP_NGINX"));
        command.args(["-e", "stderr", "-c", "nginx.conf", "-p"]).arg(&directory);
        let process = Process::start(&mut command, "nginx/").await;
        // It writes this file once it listens.
        eventually("nginx listens", async || directory.join("nginx.pid").exists()).await;
        Self { _process: process }
    }
}
