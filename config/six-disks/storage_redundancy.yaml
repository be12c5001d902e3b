# Point each path at a disk of its own.
storage_tiers:
  hot:
    targets:
      - {id: disk1, path: disks/1}
      - {id: disk2, path: disks/2}
      - {id: disk3, path: disks/3}
      - {id: disk4, path: disks/4}
      - {id: disk5, path: disks/5}
      - {id: disk6, path: disks/6}

global:
  repair_after_seconds: 600  # time to reseat a cable before a rebuild begins
  scrub_interval_hours: 168
