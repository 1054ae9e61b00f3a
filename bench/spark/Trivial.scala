import org.apache.spark.{SparkConf, SparkContext}

/** A whole application. It makes no SparkSession, which would only take longer to start. */
object Trivial {
  def main(args: Array[String]): Unit = {
    val sc = new SparkContext(new SparkConf())
    println(sc.range(0, args(0).stripPrefix("n=").toLong, 1, 2).reduce(_ + _))
    sc.stop()
  }
}
