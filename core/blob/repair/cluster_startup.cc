#include "core/blob/repair/cluster_startup.h"

#include "core/base/log.h"

namespace themis {
namespace {

using Kind = Sighting::Kind;

// Without this, a server that only shares the cluster's name would add its disks to that store.
Status CheckSameStore(const SharedCatalog& shared,
                      std::span<const std::unique_ptr<TargetSlot>> slots) {
  const CatalogStatePtr state = shared.state();
  const Membership& membership = *state->membership;
  if (membership.members.empty()) return {};
  Status reached;
  for (const auto& slot : slots) {
    THEMIS_ASSIGN(const Sighting seen, slot->Probe(/*create=*/false));
    if (seen.kind == Kind::kLabelled && seen.label.store == membership.store) return {};
    if (seen.kind == Kind::kUnreachable) reached = Error(Code::kUnavailable, "{}", seen.problem);
  }
  THEMIS_TRY(reached);
  MemberSet members;
  for (const auto& [id, member] : membership.members) members.insert(id);
  return Error(Code::kInvalidRequest,
               "the cluster '{}' keeps its data in {}, and this node has none of those; give every "
               "node the same targets, or give this deployment another cluster.name",
               shared.name(), DescribeMembers(membership, members));
}

// Its targets join as they would a running store.
CatalogState NewStore(BlobContext& context) {
  auto membership = std::make_shared<Membership>();
  membership->store = context.Random();
  membership->lineage = context.Random();
  membership->cluster = context.shared()->name();
  CatalogState state;
  state.membership = std::move(membership);
  return state;
}

}  // namespace

Result<bool> HoldsStoreOfItsOwn(const BlobContext& context) {
  bool holds = false;
  Status usable = Error(Code::kInvalidRequest,
                        "every target belongs to another store; name an empty directory or prefix");
  bool any_blank = false;
  for (const TargetSpec& spec : context.options().settings.targets) {
    THEMIS_ASSIGN(const Sighting seen, TargetSlot(spec, context).Probe(/*create=*/false));
    if (!seen.label.cluster.empty()) {
      return Error(Code::kInvalidRequest,
                   "{} belongs to the cluster '{}', but etcd has no catalog for '{}'; check "
                   "cluster.name and cluster.etcd_endpoints, or if etcd has lost its data, restore "
                   "a backup into empty targets",
                   seen.location, seen.label.cluster, context.shared()->name());
    }
    if (seen.kind == Kind::kUnreachable) {
      usable = Error(Code::kUnavailable, "{}", seen.problem);
      if (!seen.bucket) return usable.error();
    }
    const bool blank = seen.kind == Kind::kBlank || seen.kind == Kind::kMissing;
    any_blank = any_blank || blank;
    holds = holds || (!seen.bucket && !blank);
  }
  if (!holds && !any_blank) return usable.error();
  return holds;
}

Status EnterCluster(BlobContext& context, std::span<const std::unique_ptr<TargetSlot>> slots) {
  SharedCatalog& shared = *context.shared();
  if (context.follows() && shared.state()->membership->members.empty()) {
    return Error(Code::kUnavailable, "the cluster '{}' has no store yet", shared.name());
  }
  THEMIS_TRY(CheckSameStore(shared, slots));
  if (!context.follows()) {
    if (shared.state()->membership->store == 0) {
      THEMIS_TRY(shared.Seed(NewStore(context)));
      LogWarning("found no store, and began a new one as the cluster '{}'", shared.name());
    }
    THEMIS_TRY(shared.BeginTerm());
  }
  context.SetCatalog(context.options().shared, shared.state()->position.term);
  return {};
}

}  // namespace themis
