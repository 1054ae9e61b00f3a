import org.apache.spark.sql.SparkSession

object Join extends Workload {
  def run(spark: SparkSession, args: Map[String, String]): Map[String, Any] = {
    val sc = spark.sparkContext
    val customers = sc.textFile(args("customers")).map { line =>
      val fields = line.split(",")
      (fields(0).toInt, fields(1))
    }
    val orders = sc.textFile(args("orders")).map { line =>
      val fields = line.split(",")
      (fields(1).toInt, fields(2).toInt)
    }
    val (rows, checksum) = orders.join(customers).aggregate((0L, 0L))(
      { case (total, (_, (cents, name))) => (total._1 + 1, total._2 + cents.toLong * name.last) },
      (a, b) => (a._1 + b._1, a._2 + b._2)
    )
    Map("rows" -> rows, "checksum" -> checksum)
  }
}
