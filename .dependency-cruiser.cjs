/** Imports run one way: coordinator → driver → core; task, trigger → core; infra → core, driver/bundle. */
const forbid = (name, from, to) => ({ name, severity: "error", from, to });

module.exports = {
  forbidden: [
    forbid("core-stands-alone", { path: "^core/" }, { path: "^(driver|functions|infra)/" }),
    forbid("driver-uses-core", { path: "^driver/" }, { path: "^(functions|infra)/" }),
    forbid(
      "handlers-use-core",
      { path: "^functions/(task|trigger)/" },
      { path: "^(driver|functions|infra)/", pathNot: "^functions/$1/" },
    ),
    forbid(
      "infra-uses-core-and-bundle",
      { path: "^infra/" },
      { path: "^(driver|functions)/", pathNot: "^driver/bundle/" },
    ),
    forbid("esbuild-in-bundle", { pathNot: "^driver/bundle/" }, { path: "node_modules/esbuild/" }),
    forbid("duckdb-in-duck", { pathNot: "^core/duck/" }, { path: "node_modules/@duckdb/" }),
    forbid("cdk-in-infra", { pathNot: "^infra/" }, { path: "node_modules/(aws-cdk-lib|constructs)/" }),
    forbid("simulator-uses-driver", { path: "^simulator/" }, { path: "^(functions|infra)/" }),
    forbid("product-needs-no-simulator", { pathNot: "^simulator/" }, { path: "^simulator/" }),
    forbid(
      "page-takes-only-types",
      { path: "^report-page/" },
      { path: "^(core|driver|functions|infra)/", dependencyTypesNot: ["type-only"] },
    ),
    forbid("page-is-prebuilt", { pathNot: "^report-page/" }, { path: "^report-page/" }),
    forbid("source-only", {}, { path: "^(test|bench|examples|scripts)/" }),
    forbid("no-cycles", {}, { circular: true, viaOnly: { dependencyTypesNot: ["type-only"] } }),
    forbid("resolvable", {}, { couldNotResolve: true }),
  ],
  options: {
    doNotFollow: { path: "node_modules" },
    tsPreCompilationDeps: true,
    enhancedResolveOptions: {
      exportsFields: ["exports"],
      conditionNames: ["import", "require", "node", "types"],
    },
  },
};
