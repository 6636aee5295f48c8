# From the root of a checkout: docker build -f deploy/Dockerfile -t distopt:0.2.0 .
FROM mcr.microsoft.com/dotnet/sdk:10.0 AS build
WORKDIR /source
COPY global.json Directory.Build.props Directory.Packages.props .editorconfig ./
COPY src src
RUN dotnet publish src/Coordinator -c Release --use-current-runtime --no-self-contained -p:PublishReadyToRun=true -o /app

FROM mcr.microsoft.com/dotnet/aspnet:10.0
RUN apt-get update && apt-get install -y --no-install-recommends tini curl && rm -rf /var/lib/apt/lists/*
COPY --from=build /app /app

# The tool optimises a method after 5,000 calls, which suits a short command. A silo lives long, so it gets .NET's usual 30 (in hex).
ENV DOTNET_TC_CallCountThreshold=1e

# A new named volume takes its owner from this folder.
RUN install -d -o 1654 -g 1654 /store

# The base image's "app" user, by number so that Kubernetes can tell that it is not root.
USER 1654:1654
EXPOSE 8080 11111

# An evicted silo ends itself with SIGABRT, which the kernel does not deliver to process 1 (dotnet/runtime#120936).
ENTRYPOINT ["tini", "--", "dotnet", "/app/distopt.dll"]
CMD ["silo"]
