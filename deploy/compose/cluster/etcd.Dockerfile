FROM debian:12-slim
RUN apt-get update -qq && apt-get install -y -qq --no-install-recommends etcd-server \
    && rm -rf /var/lib/apt/lists/*
USER etcd
CMD exec etcd --data-dir /var/lib/etcd/data \
    --listen-client-urls http://0.0.0.0:2379 --advertise-client-urls http://$ETCD_NAME:2379 \
    --listen-peer-urls http://0.0.0.0:2380 --initial-advertise-peer-urls http://$ETCD_NAME:2380 \
    --initial-cluster etcd1=http://etcd1:2380,etcd2=http://etcd2:2380,etcd3=http://etcd3:2380
