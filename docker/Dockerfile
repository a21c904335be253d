# From the repository's root:
#   docker build -f docker/Dockerfile --target cli -t threadfold .
#   docker build -f docker/Dockerfile --target spark -t threadfold-spark .
FROM node:22-bookworm-slim AS base

FROM base AS package
WORKDIR /source
COPY . .
RUN npm run setup && mkdir /packed && npm pack --pack-destination /packed

FROM base AS pyspark
RUN apt-get update && apt-get install --yes --no-install-recommends python3-venv
# The Python package is the smallest download that has Spark's jars and scripts. Python itself stays behind.
RUN python3 -m venv /venv && /venv/bin/pip install --no-cache-dir pyspark==4.1.4 \
  && mv /venv/lib/python3*/site-packages/pyspark /spark

# Jobs on the threads of one container.
FROM base AS cli
RUN --mount=from=package,source=/packed,target=/packed \
  npm install --global /packed/threadfold-*.tgz && npm cache clean --force
USER node
WORKDIR /job
ENTRYPOINT ["threadfold"]
CMD ["--help"]

# A Spark master, a worker or a driver. Only the driver uses the JDK's compiler and the threadfold command.
FROM cli AS spark
USER root
RUN apt-get update && apt-get install --yes --no-install-recommends openjdk-17-jdk-headless procps \
  && rm -rf /var/lib/apt/lists/*
COPY --from=pyspark /spark /opt/spark
ENV SPARK_HOME=/opt/spark SPARK_SCALA_VERSION=2.13 PATH=/opt/spark/bin:$PATH
USER node
ENTRYPOINT []
CMD ["threadfold", "--help"]
