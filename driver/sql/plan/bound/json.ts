/**
 * DuckDB's bound plan, as JSON. It is no public interface, so the version is pinned and only this folder knows of it.
 * A field that does not apply to a node is absent.
 */

/** Text, where a double would lose digits or JSON has no such number. */
export type Whole = number | string;

export interface JsonType {
  readonly id: string;
  readonly type_info?: {
    readonly alias?: string;
    readonly collation?: string;
    readonly width?: number;
    readonly scale?: number;
    readonly size?: number;
    readonly values?: readonly string[];
    readonly child_type?: JsonType;
    readonly child_types?: readonly { readonly first?: string; readonly second: JsonType }[];
  };
}

export interface JsonValue {
  readonly type: JsonType;
  readonly is_null: boolean;
  readonly value?: unknown;
}

export interface JsonOrder {
  readonly type: string;
  readonly null_order: string;
  readonly expression: JsonExpr;
}

export interface JsonExpr {
  readonly expression_class: string;
  readonly type: string;
  readonly alias?: string;
  readonly return_type: JsonType;
  readonly children?: readonly JsonExpr[];
  readonly child: JsonExpr;
  readonly index: number;
  readonly binding: { readonly table_index: number; readonly column_index: number };
  readonly value: JsonValue;
  readonly qname?: { readonly path: readonly string[] };
  readonly named_arguments?: readonly string[];
  readonly function_data?: {
    readonly try_cast?: boolean;
    readonly lower_inclusive?: boolean;
    readonly upper_inclusive?: boolean;
    readonly has_initial?: boolean;
    readonly quantiles?: readonly JsonValue[];
    readonly desc?: boolean;
  };
  readonly case_checks: readonly { readonly when_expr: JsonExpr; readonly then_expr: JsonExpr }[];
  readonly else_expr: JsonExpr;
  readonly lambda_expr: JsonExpr;
  readonly parameter_count: number;
  // Aggregates.
  readonly aggregate_type?: string;
  readonly filter?: JsonExpr;
  readonly order_bys?: { readonly orders?: readonly JsonOrder[] };
  // Windows.
  readonly partitions?: readonly JsonExpr[];
  readonly orders?: readonly JsonOrder[];
  readonly arg_orders?: readonly JsonOrder[];
  readonly filters?: JsonExpr;
  readonly ignore_nulls?: boolean;
  readonly distinct?: boolean;
  readonly start: string;
  readonly end: string;
  readonly start_expr?: JsonExpr;
  readonly end_expr?: JsonExpr;
  readonly exclude_clause: string;
}

export interface JsonFilter {
  readonly filter_type: string;
  readonly comparison_type: string;
  readonly constant: JsonValue;
  readonly values: readonly JsonValue[];
  readonly child_filters: readonly JsonFilter[];
  readonly child_filter: JsonFilter;
  readonly child_idx: number;
  readonly expr: JsonExpr;
  readonly column_indexes: readonly number[];
}

export interface JsonLimit {
  readonly type: string;
  readonly constant_integer: Whole;
}

export interface JsonOp {
  readonly type: string;
  readonly children?: readonly JsonOp[];
  readonly expressions?: readonly JsonExpr[];
  readonly table_index: number;
  readonly projection_map?: readonly number[];
  readonly projections?: readonly number[];
  // Scans.
  readonly qname: { readonly path: readonly string[] };
  readonly function_data?: { readonly table?: string };
  readonly names?: readonly string[];
  readonly returned_types: readonly JsonType[];
  readonly parameters?: readonly JsonValue[];
  readonly input_table_types?: readonly JsonType[];
  readonly column_indexes?: readonly { readonly index: Whole }[];
  readonly projection_ids?: readonly number[];
  readonly projected_input?: readonly number[];
  readonly source_ordinality?: string;
  readonly table_filters?: {
    readonly filters?: readonly { readonly key: number; readonly value: JsonFilter }[];
    readonly multi_column_filters?: readonly JsonFilter[];
  };
  readonly return_types?: readonly JsonType[];
  readonly expr_types: readonly JsonType[];
  readonly cte_index: number;
  // Aggregates, windows and the like.
  readonly groups?: readonly JsonExpr[];
  readonly grouping_sets?: readonly (readonly number[])[];
  readonly grouping_functions?: readonly (readonly number[])[];
  readonly group_index: number;
  readonly aggregate_index: number;
  readonly window_index: number;
  readonly unnest_index: number;
  readonly distinct_targets?: readonly JsonExpr[];
  readonly order_by?: { readonly orders?: readonly JsonOrder[] };
  readonly orders: readonly JsonOrder[];
  readonly limit_val: JsonLimit;
  readonly offset_val: JsonLimit;
  readonly setop_all?: boolean;
  readonly sample_options: {
    readonly sample_size: JsonValue;
    readonly is_percentage: boolean;
    readonly method: string;
    readonly seed: Whole;
    readonly repeatable: boolean;
  };
  // Joins.
  readonly join_type?: string;
  readonly conditions?: readonly {
    readonly left: JsonExpr;
    readonly right: JsonExpr;
    readonly comparison: string;
  }[];
  readonly condition?: JsonExpr;
  readonly mark_types?: readonly JsonType[];
  readonly mark_index: number;
  readonly left_projection_map?: readonly number[];
  readonly right_projection_map?: readonly number[];
}
