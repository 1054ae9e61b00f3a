import org.apache.spark.sql.SparkSession
import org.apache.spark.sql.functions.{avg, col}

object Average extends Workload {
  def run(spark: SparkSession, args: Map[String, String]): Map[String, Any] = {
    // One cast, in place of inferSchema, which would read the file twice.
    val colleges = spark.read.option("header", true).option("nullValue", "NULL").csv(args("input"))
    val fees = colleges.groupBy("STABBR").agg(avg(col("TUITIONFEE_OUT").cast("int")))
    fees.collect().map(row => row.getString(0) -> row.get(1)).toMap
  }
}
