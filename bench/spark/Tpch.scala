import com.fasterxml.jackson.databind.ObjectMapper
import java.io.File
import org.apache.spark.sql.SparkSession
import scala.collection.immutable.ListMap

object Tpch extends Workload {
  private val tables = Seq("customer", "lineitem", "nation", "orders", "part", "partsupp", "region", "supplier")

  def run(spark: SparkSession, args: Map[String, String]): Map[String, Any] = {
    val input = args("input")
    for (table <- tables) spark.read.parquet(s"$input/$table.parquet").createOrReplaceTempView(table)
    val queries = new ObjectMapper().readValue(new File(input, "queries.json"), classOf[Array[String]])

    val results = for ((sql, index) <- queries.toSeq.zipWithIndex) yield {
      val start = System.nanoTime()
      val rows = spark.sql(sql).collect().map(_.toSeq.map(plain))
      (s"Q${index + 1}", rows, (System.nanoTime() - start) / 1e9)
    }
    Map(
      "answer" -> ListMap.from(results.map { case (name, rows, _) => name -> rows }),
      "parts" -> ListMap.from(results.map { case (name, _, seconds) => name -> seconds })
    )
  }

  private def plain(value: Any): Any = value match {
    case date: java.sql.Date => date.toString
    case other => other
  }
}
