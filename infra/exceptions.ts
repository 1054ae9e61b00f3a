/** Tells cdk-nag why a rule does not apply, so that an app which runs it sees only findings of its own. */
import { Stack, Validations } from "aws-cdk-lib";
import type * as iam from "aws-cdk-lib/aws-iam";
import { Construct, type IConstruct } from "constructs";
import { Roles } from "./roles.ts";

/** `rule` is one of the pack AwsSolutions. It holds for all below `scope`. */
export function acknowledge(scope: IConstruct, rule: string, reason: string): void {
  Validations.of(scope).acknowledge({ id: `AwsSolutions-${rule}`, reason });
}

/** For this resource alone: any other wildcard in the grantee's policy is still reported. */
export function acknowledgeWildcard(grantee: iam.IGrantable, arn: string, reason: string): void {
  const principal = grantee.grantPrincipal;
  for (const one of principal instanceof Roles ? principal.roles : [principal])
    if (Construct.isConstruct(one)) acknowledgeResource(one, arn, reason);
}

export function acknowledgeResource(scope: IConstruct, arn: string, reason: string): void {
  // A finding is named by the ARN as the template has it, which for another stack's resource is settled only now.
  scope.node.addValidation({
    validate() {
      acknowledge(scope, `IAM5[Resource::${spelled(Stack.of(scope).resolve(arn))}]`, reason);
      return [];
    },
  });
}

interface Intrinsic {
  readonly Ref?: string;
  readonly "Fn::GetAtt"?: readonly string[];
  readonly "Fn::ImportValue"?: string;
  readonly "Fn::Join"?: readonly [string, readonly (string | Intrinsic)[]];
}

/** As cdk-nag prints a value of a template. */
function spelled(value: string | Intrinsic): string {
  if (typeof value === "string") return value;
  const { Ref, "Fn::GetAtt": attribute, "Fn::ImportValue": imported, "Fn::Join": join } = value;
  if (join) return join[1].map(spelled).join(join[0]);
  if (Ref ?? attribute) return `<${Ref ?? attribute?.join(".")}>`;
  return imported ?? JSON.stringify(value);
}
