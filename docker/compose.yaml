# A Spark master, two workers and an example job:
#   docker compose -f docker/compose.yaml up --build --attach job
name: threadfold

x-spark: &spark
  build:
    context: ..
    dockerfile: docker/Dockerfile
    target: spark
  init: true

x-client: &client
  <<: *spark
  depends_on:
    master:
      condition: service_healthy

x-worker: &worker
  <<: *client
  command: spark-class org.apache.spark.deploy.worker.Worker --cores 1 --memory 1g --work-dir /tmp/work spark://master:7077

services:
  master:
    <<: *spark
    command: spark-class org.apache.spark.deploy.master.Master --host master --port 7077 --webui-port 8080
    environment:
      SPARK_MASTER_OPTS: -Dspark.master.rest.enabled=false
    healthcheck:
      test: [CMD, node, -e, "net.connect(7077, 'master', () => process.exit())"]
      interval: 2s
      retries: 60
    # Whoever reaches a Spark master can run code on its workers, so only its web page is published, on loopback.
    ports: ["127.0.0.1:8080:8080"]

  worker-1: *worker
  worker-2: *worker

  job:
    <<: *client
    command: threadfold submit --master spark://master:7077 --conf spark.driver.host=job --workers 2 primes.ts
    volumes: ["./job:/job:ro"]
    ports: ["127.0.0.1:4040:4040"]

  # One node, for trying streams. Only with: docker compose -f docker/compose.yaml up kafka
  kafka:
    image: apache/kafka:4.4.0
    profiles: [kafka]
    # Its default settings have clients connect to localhost:9092, with no password.
    ports: ["127.0.0.1:9092:9092"]
