import { FanwiseError, messageOf } from "../errors.ts";
import { noteSecret } from "../logs/secrets.ts";

/** Long enough to spare a request for each record, short enough to notice a rotation. */
const KEPT_MS = 300_000;
const fetched = new Map<string, { value: Promise<string>; atMs: number }>();

/**
 * A secret, looked up where the callback runs so that it is never stored with the run: the environment variable
 * of that name, or on Lambda the Secrets Manager secret of that name or ARN.
 */
export async function secret(name: string): Promise<string> {
  if (Object.hasOwn(process.env, name)) return noteSecret(process.env[name] as string, name);
  if (process.env.AWS_LAMBDA_FUNCTION_NAME === undefined) {
    throw new FanwiseError(
      "SECRET_NOT_FOUND",
      `There is no secret ${name}. Set an environment variable of that name.`,
    );
  }
  let known = fetched.get(name);
  if (known === undefined || Date.now() - known.atMs > KEPT_MS) {
    known = { value: fetchSecret(name).then((value) => noteSecret(value)), atMs: Date.now() };
    fetched.set(name, known);
    known.value.catch(() => fetched.delete(name));
  }
  return known.value;
}

async function fetchSecret(name: string): Promise<string> {
  const { GetSecretValueCommand, SecretsManagerClient } = await import("@aws-sdk/client-secrets-manager");
  const { awsClientConfig } = await import("../aws-client.ts");
  const client = new SecretsManagerClient(awsClientConfig());
  try {
    const found = await client.send(new GetSecretValueCommand({ SecretId: name }));
    return found.SecretString ?? Buffer.from(found.SecretBinary ?? []).toString();
  } catch (error) {
    if (!/ResourceNotFound|AccessDenied/.test((error as Error).name)) throw error;
    throw new FanwiseError(
      "SECRET_NOT_FOUND",
      `Cannot read the secret ${name} (${messageOf(error)}). ` +
        "Create it in Secrets Manager, and call secret.grantRead(engine) in the stack.",
    );
  } finally {
    client.destroy();
  }
}
