import { Resource } from "aws-cdk-lib";
import * as iam from "aws-cdk-lib/aws-iam";
import { type Construct, DependencyGroup } from "constructs";

/**
 * Several roles of one stack as one principal. CDK's `CompositePrincipal` only suits a resource's policy: it drops
 * what is added to its own. This is a `Resource`, as a role is, since a KMS key asks for its grantee's stack.
 */
export class Roles extends Resource implements iam.IPrincipal {
  readonly grantPrincipal: iam.IPrincipal = this;
  readonly assumeRoleAction = "sts:AssumeRole";
  readonly principalAccount = this.env.account;
  readonly policyFragment: iam.PrincipalPolicyFragment;
  readonly roles: readonly iam.Role[];

  constructor(scope: Construct, id: string, roles: readonly iam.Role[]) {
    super(scope, id);
    this.roles = roles;
    this.policyFragment = new iam.PrincipalPolicyFragment({ AWS: roles.map((role) => role.roleArn) });
  }

  addToPrincipalPolicy(statement: iam.PolicyStatement): iam.AddToPrincipalPolicyResult {
    const policies = this.roles.flatMap(
      (role) => role.addToPrincipalPolicy(statement).policyDependable ?? [],
    );
    return { statementAdded: true, policyDependable: new DependencyGroup(...policies) };
  }
}
