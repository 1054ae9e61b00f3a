import { job } from "fanwise";

export default job(async (fw, args) => {
  const counts = await fw
    .textFile(args.input)
    .flatMap((line) => line.split(" "))
    .map((word) => [word, 1])
    .reduceByKey((a, b) => a + b)
    .collect();

  let total = 0;
  let checksum = 0;
  for (const [word, count] of counts) {
    total += count;
    checksum = (checksum + Math.imul(weight(word), count)) | 0;
  }
  return { distinct: counts.length, total, checksum };
});

/** FNV-1a over UTF-16 units, made odd so that no single wrong count can leave the checksum as it was. */
function weight(word: string): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < word.length; i++) hash = Math.imul(hash ^ word.charCodeAt(i), 0x01000193);
  return hash | 1;
}
