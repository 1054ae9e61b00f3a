import org.apache.spark.sql.SparkSession
import org.apache.spark.sql.expressions.Window
import org.apache.spark.sql.functions.{abs, col, count, lag, sum}

object Lag extends Workload {
  def run(spark: SparkSession, args: Map[String, String]): Map[String, Any] = {
    val before = lag("value", 1).over(Window.partitionBy("id").orderBy("ts"))
    val steps = spark.read.parquet(args("input")).withColumn("step", col("value") - before)
    val Array(totals) = steps.agg(count("step"), sum(abs(col("step")))).collect()
    Map("steps" -> totals.get(0), "movement" -> totals.get(1))
  }
}
