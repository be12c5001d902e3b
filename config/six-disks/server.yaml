# Any two of six disks may fail. Compacted data takes 1.5 times its size.
# Use this folder with: themisdb serve --config config/six-disks

tolerate: 2
