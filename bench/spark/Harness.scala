import com.fasterxml.jackson.databind.ObjectMapper
import com.fasterxml.jackson.module.scala.DefaultScalaModule
import com.sun.management.OperatingSystemMXBean
import java.lang.management.ManagementFactory
import org.apache.spark.sql.SparkSession

trait Workload {
  def run(spark: SparkSession, args: Map[String, String]): Map[String, Any]
}

case class Request(sparkObject: String, args: Map[String, String])

/** Keeps one JVM warm: runs and times a workload for each line of JSON read, and answers with one. */
object Harness {
  private val json = new ObjectMapper().registerModule(DefaultScalaModule)
  private val os = ManagementFactory.getPlatformMXBean(classOf[OperatingSystemMXBean])

  def main(ignored: Array[String]): Unit = {
    val spark = SparkSession.builder().getOrCreate()
    spark.sparkContext.setLogLevel("ERROR")

    for (line <- scala.io.Source.fromInputStream(System.in, "UTF-8").getLines()) {
      val request = json.readValue(line, classOf[Request])
      val workload = Class.forName(request.sparkObject + "$").getField("MODULE$").get(null).asInstanceOf[Workload]
      val (wallStart, cpuStart) = (System.nanoTime(), os.getProcessCpuTime)
      val answer = workload.run(spark, request.args)
      val (wall, cpu) = (System.nanoTime() - wallStart, os.getProcessCpuTime - cpuStart)
      settle()
      reply(Map("answer" -> answer, "wallSeconds" -> wall / 1e9, "cpuSeconds" -> cpu / 1e9))
    }
    spark.stop()
  }

  /**
   * Spark deletes a run's shuffle files once a collection finds them unused. Done here, that work
   * and the compiler's backlog fall on neither engine's next run.
   */
  private def settle(): Unit = {
    System.gc()
    Thread.sleep(1000)
  }

  private def reply(value: Any): Unit = println("reply " + json.writeValueAsString(value))
}
