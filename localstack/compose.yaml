name: fanwise

services:
  localstack:
    # The last release that needs no account.
    image: localstack/localstack:4.14.0
    ports:
      # Whoever reaches this port can start containers, so it is open to this machine only.
      - "127.0.0.1:4566:4566"
    environment:
      DISABLE_EVENTS: "1"
      # Each invocation in flight is a container. Coordinators take a quarter of this number.
      LAMBDA_LIMITS_CONCURRENT_EXECUTIONS: "8"
      # The first start of a function unpacks 100 MB, which can take longer than the default of 20 s.
      LAMBDA_RUNTIME_ENVIRONMENT_TIMEOUT: "120"
    volumes:
      - /var/run/docker.sock:/var/run/docker.sock
