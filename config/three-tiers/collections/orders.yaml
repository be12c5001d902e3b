description: Kept on the fast disks, and safe from the loss of any two
redundancy: {mode: MIRROR, replication_factor: 3, tier: hot, auto_tier_down: false}
