/** Queries over the tables of the random queries, each of a shape that has a path of its own in the planner. */

/** The order of the rows counts in the columns named o1 and o2. */
export const SPREAD = {
  constants: [
    `SELECT k, 'it''s' || chr(0) || s AS a, ''||s AS b, k + 170141183460469231731687303715884105000::HUGEINT AS c,
       (k - 9223372036854775000)::VARCHAR AS d, k * -0.050 AS e, k * 12345678901234567890.123456 AS f FROM mixed`,
    `SELECT coalesce(r, 'NaN') AS a, coalesce(r, '-Infinity') AS b, 1 / coalesce(r, -0.0::DOUBLE) AS c,
       coalesce(r::FLOAT, 0.1::FLOAT) AS d, coalesce(r, 1e-320) AS e, coalesce(r, 1.7e308) AS f FROM mixed`,
    ...[
      ...[
        "DATE 'infinity'",
        "DATE '0001-01-01' - 400",
        "TIMESTAMP '1969-12-31 23:59:59.999999'",
        "TIMESTAMP '-infinity'",
      ],
      ...[
        "TIMESTAMP_NS '2024-01-01 01:02:03.123456789'",
        "TIMESTAMP_S '2024-01-01 01:02:03'",
        "TIMESTAMP_MS '2024-01-01 01:02:03.5'",
      ],
      ...[
        "TIMESTAMPTZ '2024-06-01 12:00:00+02'",
        "TIME '24:00:00'",
        "TIME '01:02:03.000004'",
        "TIMETZ '01:02:03-03:30'",
      ],
      ...["INTERVAL '-1 year 2 days -3 microseconds'", "INTERVAL 0 DAY", "'\\x00\\xFF''a'::BLOB", "''::BLOB"],
      ...["'80000000-0000-0000-0000-000000000001'::UUID", "'00000000-0000-0000-ffff-000000000001'::UUID"],
      ...["'b''c'::ENUM('a', 'b''c')", "[1, NULL, -3]", "[]::VARCHAR[]", "[[1.5], []]", "array_value(1, 2)"],
      ...[
        `{'a "b': 1, c: ['x']}`,
        "MAP {'k': [1]}",
        "(1, 'x')",
        `'{"a": 1}'::JSON`,
        "340282366920938463463374607431768211455::UHUGEINT",
      ],
      ...["-170141183460469231731687303715884105727::HUGEINT", "18446744073709551615::UBIGINT"],
    ].map(
      // The value also crosses a shuffle, as a key.
      (value) =>
        `SELECT x::VARCHAR AS x, count(*) AS n FROM (SELECT CASE WHEN k > 0 THEN ${value} END AS x FROM mixed) t GROUP BY t.x`,
    ),
    "SELECT NULL AS a, [] AS b, k FROM mixed ORDER BY k",
  ],
  expressions: [
    "SELECT s[2:], s[:3], s[-2:-1], [k, v, 3][2:]::VARCHAR, [k, v, 3][:-:2]::VARCHAR, [k, v][1] FROM mixed",
    "SELECT list_transform([k, v], lambda x, i: list_transform([1, 2], lambda y: x * 100 + y * 10 + i + k)) FROM mixed",
    "SELECT list_reduce([k, v, 3], lambda a, b: a * 10 + b - k, v), list_filter([k, v], lambda x: x > k) FROM mixed",
    'SELECT struct_insert({a: k}, "b c" := s)::VARCHAR, {a: k, b: s}.b, MAP {1: s}[k], (k, s)::VARCHAR FROM mixed',
    "SELECT regexp_extract(s, '(a) (r)', 2), regexp_replace(s, 'a', 'b', 'g'), s SIMILAR TO 'a.*', s ILIKE 'A%', s LIKE '_t%' ESCAPE '!' FROM mixed",
    "SELECT strftime(t, '%d/%m'), date_trunc('month', t), t + INTERVAL (k) DAY, date_diff('day', t, DATE '2020-01-01'), extract(year FROM t) FROM mixed",
    "SELECT round(r, 1), r * r * r, r + 1, r / 3, r // 2, -r, r % 2, round(r, -1), abs(r), ceil(r), greatest(r, k) FROM skewed",
    "SELECT TRY_CAST(s AS INT), TRY(ln(k)), CASE WHEN k > 0 THEN ln(k) END, k BETWEEN -1 AND v, k NOT IN (1, NULL), b IS NOT TRUE FROM mixed",
    `SELECT to_json({a: k, b: s}) ->> '$.b', printf('%d-%s', k, s), concat_ws('-', k, s), md5(s), k << 1 FROM mixed WHERE k >= 0`,
    `SELECT k AS a, k AS b, s AS "a""b" FROM mixed`,
    "SELECT z.b FROM (SELECT {a: k, b: s} AS z FROM mixed) t(z) WHERE z.a = 1",
  ],
  aggregates: [
    "SELECT avg(k), avg(r), sum(k * 3000000000000000000::HUGEINT), count_if(b), sum(b), bool_and(b), bit_xor(k), product(v) FROM skewed",
    "SELECT s, avg(k), avg(r), avg(r::DECIMAL(4,2)), avg(r::DECIMAL(38,30)), avg(k::HUGEINT), sum(k::UBIGINT) FILTER (k > 0 AND false) FROM filled WHERE k >= 0 GROUP BY s",
    "SELECT stddev(k), var_pop(v), sem(k), corr(k, v), covar_samp(k, v), skewness(k), kurtosis(k), approx_count_distinct(s), fsum(k), favg(v) FROM mixed",
    "SELECT b, regr_slope(k, v), regr_intercept(k, v), regr_r2(k, v), regr_sxx(k, v), regr_syy(k, v), regr_sxy(k, v), regr_avgx(k, v), regr_avgy(k, v), regr_count(k, v) FROM mixed GROUP BY b",
    "SELECT stddev(k), approx_count_distinct(k), avg(k), sum(k), count(*), first(k), list(k), median(k), quantile_disc(k, [0.5]), mode(k) FROM vacant",
    "SELECT b, arg_min(k * 2, k), max_by(s, s), first(s ORDER BY s DESC), last(k ORDER BY k NULLS FIRST), any_value(k ORDER BY k NULLS FIRST) FROM mixed GROUP BY b",
    "SELECT first(k), last(k), any_value(v), first(s) FILTER (k = 7), list(k), string_agg(s, ';') FROM mixed",
    "SELECT count(DISTINCT k), count(DISTINCT s), sum(DISTINCT v) FILTER (b), avg(DISTINCT v), count(*), min(t) FROM mixed",
    "SELECT b, count(DISTINCT k), count(DISTINCT (k, s)), sum(v) FROM mixed GROUP BY b",
    "SELECT median(k), median(r), median(s), median(t), median(DISTINCT v) FILTER (b), count(*) FROM skewed",
    "SELECT quantile_cont(k, [0, 0.1, 0.33, 0.9, 1]), quantile_disc(v, [0, 0.1, 0.3, 0.7, 1]), quantile_disc(k, 0.3::DOUBLE) FROM mixed",
    "SELECT percentile_cont(0.13) WITHIN GROUP (ORDER BY k DESC), percentile_disc(0.2) WITHIN GROUP (ORDER BY v DESC), quantile_cont(r, 0.77) FROM filled",
    "SELECT mode(k), list(DISTINCT v ORDER BY v DESC), string_agg(s, '' ORDER BY t, s), stddev(DISTINCT k) FROM skewed",
    "SELECT b, s, grouping(s, b), count(*), count(DISTINCT k), median(v) FROM mixed GROUP BY CUBE (b, s)",
    "SELECT s, count(*), sum(k) FROM vacant GROUP BY GROUPING SETS ((), (s), ())",
    "SELECT DISTINCT ON (s) s, k FROM mixed ORDER BY s, k DESC",
    "SELECT 1 AS one FROM mixed HAVING true",
    "PIVOT mixed ON b IN (true, false) USING sum(k) GROUP BY s",
    "UNPIVOT (SELECT s, k, v FROM mixed) ON k, v",
  ],
  joins: [
    "SELECT k, k IN (SELECT v FROM filled), k IN (SELECT v FROM sparse), k NOT IN (SELECT v FROM vacant) FROM mixed",
    "SELECT k, v, (k, v) IN (SELECT k, v FROM sparse), k > ANY (SELECT v FROM sparse), k <= ALL (SELECT v FROM filled) FROM mixed",
    "SELECT k, k IN (SELECT v FROM skewed z WHERE z.s = m.s), EXISTS (FROM filled f WHERE f.k < m.k) FROM mixed m",
    "SELECT k, (SELECT DISTINCT z.k FROM skewed z WHERE z.k = m.k), (SELECT count(*) FROM sparse p WHERE p.v = m.v) FROM mixed m",
    "SELECT m.k AS a, p.k AS b FROM mixed m FULL JOIN sparse p ON m.k < p.k - 5",
    "SELECT m.k AS a, f.k AS b FROM mixed m ASOF LEFT JOIN (SELECT DISTINCT s, k FROM filled) f ON m.s = f.s AND m.k >= f.k",
    "SELECT m.k AS a, f.k AS b FROM mixed m ASOF JOIN (SELECT DISTINCT k FROM filled) f ON m.k < f.k",
    "SELECT m.k, z.v FROM mixed m, LATERAL (SELECT v FROM filled f WHERE f.s = m.s ORDER BY v LIMIT 1) z",
    "SELECT k, x FROM (SELECT k, [k, v] AS l FROM mixed), unnest(l) z(x)",
    "SELECT k, x FROM mixed, range(0, k, 2) z(x)",
    "SELECT a.k, c.s FROM mixed a, filled b, mixed c WHERE a.k = c.v AND c.v = a.v AND b.s = c.s AND (a.b AND b.k = 1 OR NOT a.b AND b.k = 2)",
    "WITH z AS MATERIALIZED (SELECT s, sum(k) AS n FROM mixed GROUP BY s) SELECT a.s, b.n FROM z a JOIN z b ON a.n < b.n",
  ],
  others: [
    "SELECT unnest([k, v]) AS a, unnest([1, 2, 3]) AS b FROM sparse",
    "SELECT * FROM range(10, -7, -3) UNION ALL FROM generate_series(1, 3) UNION ALL FROM range(3, 3) UNION ALL SELECT count(*) FROM mixed UNION ALL VALUES (7), (8)",
    "FROM generate_series(DATE '2024-01-01', DATE '2024-01-03', INTERVAL 1 DAY)",
    "SELECT k FROM mixed EXCEPT ALL SELECT v FROM skewed INTERSECT ALL SELECT k FROM filled",
    "SELECT s, k, sum(v) OVER (PARTITION BY s ORDER BY k RANGE BETWEEN 2 PRECEDING AND 1 FOLLOWING EXCLUDE GROUP), count(*) OVER (PARTITION BY s ORDER BY k - 1 DESC RANGE BETWEEN 0 PRECEDING AND 3 FOLLOWING) FROM mixed",
    "SELECT t, count(*) OVER (PARTITION BY b ORDER BY t RANGE INTERVAL 2 DAYS PRECEDING), quantile_cont(k, 0.3) OVER (PARTITION BY b, s), first_value(k ORDER BY k DESC IGNORE NULLS) OVER (PARTITION BY s) FROM mixed",
    "SELECT k AS o1, s AS o2 FROM mixed ORDER BY o1 DESC NULLS FIRST, o2 OFFSET 17",
    "SELECT k AS o1 FROM mixed ORDER BY o1 OFFSET 1000",
    "SELECT b AS o1, t - DATE '2000-01-01' AS o2 FROM mixed ORDER BY o1, to_days(o2::INT)",
    "SELECT [k, v] AS o1 FROM mixed ORDER BY o1 DESC",
    "SELECT r AS o1 FROM (FROM mixed ORDER BY r DESC) WHERE k > 0 LIMIT 11",
    "SELECT k AS o1 FROM mixed LIMIT 13 OFFSET 9",
    "SELECT k AS o1 FROM mixed LIMIT 13",
    "SELECT count(*) FROM (FROM mixed USING SAMPLE 7 ROWS) UNION ALL SELECT count(*) FROM (FROM mixed USING SAMPLE 100% (bernoulli, 1))",
  ],
};

/** With the words that say why. */
export const IN_ONE_TASK = {
  "a recursive CTE":
    "WITH RECURSIVE up(n) AS (SELECT min(k) FROM mixed UNION SELECT n + 1 FROM up WHERE n < 3) FROM up",
  "a positional join": "SELECT a.k, b.v FROM mixed a POSITIONAL JOIN filled b",
  "a collation": "SELECT lower(min(s)), count(*) FROM mixed GROUP BY s COLLATE NOCASE",
  "a LIMIT that is a share": "SELECT k FROM mixed ORDER BY k LIMIT 10%",
  "no PARTITION BY": "SELECT k, rank() OVER (ORDER BY k) FROM mixed",
  "The aggregate mad": "SELECT mad(k) FROM mixed",
  "A sort by an interval": "SELECT k FROM mixed ORDER BY to_days(k)",
  "cannot move between tasks":
    "SELECT u::VARCHAR, count(*) FROM (SELECT union_value(n := k) AS u FROM mixed) t GROUP BY t.u",
};
