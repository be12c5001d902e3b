// The replies that the console reads, as far as it reads them. api/openapi/ has them in full.

type Tone = "good" | "warn" | "bad" | "plain";
type Child = Node | string | number | null | undefined | false | Child[];
type Query = Record<string, string | number | boolean | null | undefined>;
type ExactJson = null | boolean | string | import("./json.js").Digits | ExactJson[] | ExactObject;
type ExactObject = Map<string, ExactJson>;

/** Builds a page from the parameters of its address. The signal fires when the user leaves. */
type Page = (query: URLSearchParams, signal: AbortSignal) => Promise<Child>;

interface Health {
  status: "ok" | "degraded" | "damaged" | "read_only";
  tolerates: number;
}

interface Target {
  id: string;
  path: string;
  tier: string;
  zone: string | null;
  state: string;
  used_bytes: number;
  free_bytes: number | null;
  reason: string | null;
}

interface Share {
  target: string;
  copies: number;
  data: number;
  parity: number;
  unreadable: number;
  size_bytes: number;
}

interface BlobGroup {
  collection: string | null;
  tolerates: number;
  healthy_blobs: number;
  degraded_blobs: number;
  lost_blobs: number;
  size_bytes: number;
  layouts: Record<string, number>;
  fragments: Share[];
}

interface Impact {
  lost_collections: string[];
  lost_blobs: number;
  degraded_blobs: number;
  read_only: boolean;
  start_needs_force: boolean;
}

interface Fragment {
  shard: string;
  path: string;
  checksum: string | null;
  size_bytes: number;
  is_parity: boolean;
  chunk_index: number;
  healthy: boolean;
}

interface StoredBlob {
  id: string;
  type: string;
  collection: string | null;
  file: string;
  size_bytes: number;
  tier: string;
  health: string;
  reason: string | null;
  tolerates: number;
  redundancy: {
    mode: string;
    replication_factor?: number;
    data_shards?: number;
    parity_shards?: number;
    current_copies: number;
    required_copies: number;
    source: string;
  };
  locations: Fragment[];
  lifecycle: {
    created_at: string;
    last_accessed: string;
    last_verified: string | null;
    scheduled_tier_down: string | null;
    tier_history: { tier: string; from: string }[];
  };
  stats: { read_count: number };
}

interface Job {
  id: string;
  kind: string;
  collection: string | null;
  state: "running" | "done" | "failed" | "cancelled";
  progress: number;
  started_at: string;
  result: any;
  error: { detail: string } | null;
}

interface Collection {
  name: string;
  description?: string;
  count: number | null;
  size_bytes: number;
  damaged?: boolean;
  history?: { enabled: boolean };
  indexes: string[];
  views: string[];
}

interface Index {
  name: string;
  type?: string;
  state: string;
  entries?: number;
  count?: number;
  size_bytes?: number;
}

interface Plan {
  index: string | null;
  indexes?: string[];
  keys_read: number;
  documents_read: number;
}

interface Revision {
  version: string;
  time: string;
  operation: string;
  changed: string[];
  document?: ExactObject | null;
}

interface Change {
  version: string;
  time: string;
  id: string | null;
  operation: string;
}

interface Series {
  entity: string | null;
  tags: Record<string, string>;
  points: [number, number | null][];
}
