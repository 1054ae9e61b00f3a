import { inject } from "vitest";

declare module "vitest" {
  interface ProvidedContext {
    globalSetupUrl: string;
  }
}

/** Gets something that all test files share from `global-setup.ts`. */
export async function askSetup<T>(what: "emulator" | "stack"): Promise<T> {
  const reply = await fetch(`${inject("globalSetupUrl")}/${what}`);
  if (!reply.ok) throw new Error(await reply.text());
  return (await reply.json()) as T;
}
