ARG BASE=debian:12-slim

FROM ${BASE} AS build
WORKDIR /src
COPY scripts/install-packages scripts/packages.txt scripts/build-rocksdb scripts/
RUN scripts/build-rocksdb
COPY . .
RUN scripts/build --rocksdb-from-source && cmake --install build --prefix /out --strip
# The packages that hold the libraries which the binary loads.
RUN objdump -p build/themisdb | awk '$1 == "NEEDED" {print "*/" $2}' | xargs dpkg-query --search \
    | cut -d: -f1 | sort -u > /runtime-packages.txt

FROM ${BASE}
COPY --from=build /runtime-packages.txt /tmp/
RUN apt-get update -qq \
    && xargs apt-get install -y -qq --no-install-recommends ca-certificates curl \
       < /tmp/runtime-packages.txt \
    && rm -rf /var/lib/apt/lists/* /tmp/runtime-packages.txt \
    && useradd --uid 8765 --home-dir /var/lib/themisdb --no-create-home themisdb \
    && install --directory --owner themisdb --group themisdb /var/lib/themisdb
COPY --from=build /out /usr/local
COPY deploy/docker/entrypoint deploy/docker/healthcheck /usr/local/bin/

# A number, so that Kubernetes can tell that it is not root.
USER 8765:8765
WORKDIR /var/lib/themisdb
VOLUME /var/lib/themisdb
ENV THEMISDB_LISTEN=0.0.0.0:8765
EXPOSE 8765
HEALTHCHECK --interval=10s --timeout=10s --start-period=5m CMD ["healthcheck"]
ENTRYPOINT ["entrypoint"]
CMD ["serve"]
