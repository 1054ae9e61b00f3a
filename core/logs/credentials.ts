/** The credentials that a process has without asking for them. On Lambda they are those of the function's role. */

const KEYS = ["AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN", "AWS_CONTAINER_AUTHORIZATION_TOKEN"];
const URLS = /^(AWS_ENDPOINT_URL\w*|HTTPS?_PROXY)$/i;
/** Emulators take keys such as `test`, which are also words. */
const CHARACTERS_MIN = 8;

/** A password may hold an `@`. None of the other signs can be in it, and they show where a URL with a port ends. */
const URL_PASSWORD = /(:\/\/[^\s/:@"]*:)([^\s/?#"]+)@/g;

/** Each with the name of its variable. */
export function credentialsInEnvironment(): [value: string, variable: string][] {
  const found = Object.keys(process.env).flatMap((name): [string, string][] => {
    if (KEYS.includes(name)) return [[process.env[name] as string, name]];
    const urls = URLS.test(name) ? [...(process.env[name] as string).matchAll(URL_PASSWORD)] : [];
    return urls.map(([, , password]) => [password, name]);
  });
  return found.filter(([value]) => value.length >= CHARACTERS_MIN);
}

/** It opens nothing alone, so it is hidden in logs but may travel as data. */
export function accessKeyId(): string | undefined {
  const id = process.env.AWS_ACCESS_KEY_ID ?? "";
  return id.length >= CHARACTERS_MIN ? id : undefined;
}

export function withoutUrlPasswords(text: string): string {
  return text.includes("@") ? text.replace(URL_PASSWORD, "$1***@") : text;
}
