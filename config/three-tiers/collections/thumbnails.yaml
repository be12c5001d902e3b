description: They can be made again, so one copy will do
redundancy: {mode: MIRROR, replication_factor: 1, priority: EPHEMERAL}
