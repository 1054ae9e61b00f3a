import org.apache.spark.sql.SparkSession

object Sort extends Workload {
  def run(spark: SparkSession, args: Map[String, String]): Map[String, Any] = {
    spark.sparkContext.textFile(args("input")).sortBy(line => line.take(10)).saveAsTextFile(args("output"))
    Map.empty
  }
}
