// Made-up colleges, with the 72 columns of the cost tables of the U.S. Department of Education's College Scorecard.
// As there, a missing value is the word NULL, ids have leading zeros, and only some ZIP codes have a second part.
import { writeFile } from "fanwise";
import { SAMPLES, seeded } from "./sample-data.ts";

const STATES = (
  "CA TX NY FL PA OH IL MI MO NC GA NJ MA TN VA IN PR OK MN AZ CO LA WA WI KY SC KS AL MD CT IA OR AR UT WV MS NE NM " +
  "NV NH ME ID MT SD ND VT HI DC RI DE AK WY GU VI AS FM MH MP PW"
).split(" ");
const SECTORS = ["PUB", "PRIV", "PROG", "OTHER"];
const WORDS = ["North", "Lake", "Saint Anne's", "Valley", "Union", "Cedar", "Pacific", "Grand", "Fort Hill"];
const KINDS = ["University", "Community College", "Institute of Technology", "Beauty Academy"];

const bySector = (name: string): string[] => SECTORS.map((sector) => `${name}_${sector}`);
const byIncome = (name: string): string[] =>
  SECTORS.flatMap((sector) => [1, 2, 3, 4, 5].map((fifth) => `${name}${fifth}_${sector}`));
const byBand = (sectors: string[]): string[] =>
  ["3075", "75UP"].flatMap((band) => sectors.map((sector) => `NPT4_${band}_${sector}`));

/** Net prices, and numbers of students. A college fills in those of its own sector. */
const PRICES = [
  ...bySector("NPT4"),
  ...byIncome("NPT4"),
  ...bySector("NPT4_048"),
  ...byBand(SECTORS.slice(0, 2)),
  ...byBand(SECTORS.slice(2)),
];
const COUNTS = [...bySector("NUM4"), ...byIncome("NUM4")];

export const COLLEGE_HEADER = [
  "UNITID,OPEID,OPEID6,INSTNM,CITY,STABBR,ZIP",
  ...PRICES,
  ...COUNTS,
  "COSTT4_A,COSTT4_P,TUITIONFEE_IN,TUITIONFEE_OUT,TUITIONFEE_PROG",
].join(",");

/** Each call of the result gives the next line, of about 400 bytes. */
export function collegeLines(): () => string {
  const random = seeded(59);
  const below = (limit: number): number => Math.floor(random() * limit);
  const digits = (count: number): string => String(below(10 ** count)).padStart(count, "0");
  let index = 0;
  return () => {
    // Every state has a college, and the first states have many.
    const state = STATES[index] ?? STATES[Math.floor(random() ** 2 * STATES.length)];
    const [office, town] = [`0${digits(5)}`, WORDS[below(WORDS.length)]];
    const sector = `_${SECTORS[random() < 0.3 ? 0 : 1]}`;
    const figure = (limit: number) => (name: string) =>
      name.endsWith(sector) && random() < 0.8 ? below(limit) : "NULL";
    const fee = 2000 + below(20_000);
    const costs =
      random() < 0.58
        ? [fee + 9000, "NULL", fee, fee + below(8000), "NULL"]
        : ["NULL", fee + 6000, "NULL", "NULL", fee];
    return [
      100_000 + index++,
      `${office}00`,
      office,
      `${town} ${WORDS[below(WORDS.length)]} ${KINDS[below(KINDS.length)]}`,
      town,
      state,
      random() < 0.5 ? digits(5) : `${digits(5)}-${digits(4)}`,
      ...PRICES.map(figure(30_000)),
      ...COUNTS.map(figure(600)),
      ...costs,
    ].join(",");
  };
}

/** Resolves to the file's path. */
export async function sampleColleges(count = 7000): Promise<string> {
  const path = `${SAMPLES}/colleges.csv`;
  await writeFile(path, `${[COLLEGE_HEADER, ...Array.from({ length: count }, collegeLines())].join("\n")}\n`);
  return path;
}
