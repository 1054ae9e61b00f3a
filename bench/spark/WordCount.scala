import org.apache.spark.sql.SparkSession

object WordCount extends Workload {
  def run(spark: SparkSession, args: Map[String, String]): Map[String, Any] = {
    val counts = spark.sparkContext
      .textFile(args("input"))
      // With -1, Java keeps trailing empty strings, as JavaScript does.
      .flatMap(line => line.split(" ", -1))
      .map(word => (word, 1))
      .reduceByKey(_ + _)
      .collect()

    var total = 0L
    var checksum = 0
    for ((word, count) <- counts) {
      total += count
      checksum += weight(word) * count
    }
    Map("distinct" -> counts.length, "total" -> total, "checksum" -> checksum)
  }

  /** The same as in bench/jobs/word-count.ts. */
  private def weight(word: String): Int =
    word.foldLeft(0x811c9dc5)((hash, unit) => (hash ^ unit) * 0x01000193) | 1
}
