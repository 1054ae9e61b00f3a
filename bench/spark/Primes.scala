import org.apache.spark.sql.SparkSession

object Primes extends Workload {
  def run(spark: SparkSession, args: Map[String, String]): Map[String, Any] = {
    val sc = spark.sparkContext
    val n = args("n").toInt
    val composite = sc
      .parallelize(2 to n, 8)
      .map(x => (x, 2 to n / x))
      .flatMap { case (x, ks) => ks.map(k => k * x) }
    val primes = sc.parallelize(2 to n, 8).subtract(composite).collect()
    Map("count" -> primes.length, "sum" -> primes.foldLeft(0L)(_ + _), "largest" -> primes.max)
  }
}
