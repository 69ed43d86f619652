// The MCP SDK's client connects to a server of which it knows only the URL, and calls two tools.
// It is given no scopes: it asks for those that the server's challenges name.
import { UnauthorizedError } from '@modelcontextprotocol/sdk/client/auth.js';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { input, report } from './script.mjs';

const exchanges = [];
/** @type {typeof fetch} */
async function recordingFetch(url, init) {
  const response = await fetch(url, init);
  exchanges.push(`${response.status} ${init?.method ?? 'GET'} ${url}`);
  return response;
}

const redirectUrl = `${input.issuer}/callback`;

/**
 * Plays the user's browser. The test issuer logs the user in and consents without a page.
 * @param {URL} url
 * @returns {Promise<string>} the authorization code
 */
async function logIn(url) {
  const cookies = new Map();
  for (let hop = 0; hop < 10 && url.origin === new URL(input.issuer).origin; hop++) {
    if (url.searchParams.has('code')) return url.searchParams.get('code');
    const response = await fetch(url, { redirect: 'manual', headers: { cookie: [...cookies.values()].join('; ') } });
    for (const cookie of response.headers.getSetCookie()) cookies.set(cookie.split('=')[0], cookie.split(';')[0]);
    if (!response.headers.has('location')) throw new Error(`the login stopped: ${await response.text()}`);
    url = new URL(response.headers.get('location'), url);
  }
  throw new Error(`the login ended at ${url}`);
}

const requestedScopes = [];
const saved = {};
/** @type {import('@modelcontextprotocol/sdk/client/auth.js').OAuthClientProvider} */
const authProvider = {
  redirectUrl,
  clientMetadata: { redirect_uris: [redirectUrl] },
  // `issuer` says whom the secret may be sent to. The issuer itself comes from the metadata.
  clientInformation: () => ({ client_id: input.client, client_secret: 'secret', issuer: input.issuer }),
  tokens: () => saved.tokens,
  saveTokens: (tokens) => void (saved.tokens = tokens),
  codeVerifier: () => saved.verifier,
  saveCodeVerifier: (verifier) => void (saved.verifier = verifier),
  async redirectToAuthorization(url) {
    requestedScopes.push(url.searchParams.get('scope'));
    saved.code = await logIn(url);
  },
};

let transport;
/**
 * Runs `action`, and runs it again if the SDK sent the user to log in.
 * @template T
 * @param {() => Promise<T>} action
 * @returns {Promise<T>}
 */
async function withLogin(action) {
  try {
    return await action();
  } catch (error) {
    if (!(error instanceof UnauthorizedError)) throw error;
    await transport.finishAuth(saved.code);
    return action();
  }
}

const client = new Client({ name: 'interop', version: '1' });
await withLogin(() => {
  transport = new StreamableHTTPClientTransport(new URL(input.url), { authProvider, fetch: recordingFetch });
  return client.connect(transport);
});

const results = [];
for (const name of ['list_invoices', 'pay_invoice', 'list_invoices']) {
  const { content } = await withLogin(() => client.callTool({ name, arguments: { invoice: 7 } }));
  results.push({ text: content[0].text, logins: requestedScopes.length });
}
await client.close();
report({ exchanges, requestedScopes, results });
