// The engine's families. Each change is first committed as a record in the system family, and then
// carried out. So the next instance finishes one that a crash cut short, and a replay repeats it.

#include "core/base/coding.h"
#include "core/store/engine.h"
#include "core/store/rocks_status.h"

namespace themis {

Status Engine::CommitDefinition(bool frees_space, const Store::Body& body) {
  THEMIS_TRY(Apply({.concern = WriteConcern::kAvailable, .frees_space = frees_space}, body));
  if (const Status published = Publish(); !published) {
    return published.error().As(Code::kOutcomeUnknown);
  }
  return {};
}

Result<OpenFamily> Engine::UserFamily(FamilyId family) const {
  const auto found = view_->families.find(family);
  if (family == kSystemFamily || found == view_->families.end()) {
    return Error(Code::kNotFound, "there is no family {}", family);
  }
  return found->second;
}

Status Engine::AddColumnFamily(const FamilyInfo& family) {
  Result<OpenFamily> open = view_->instance->CreateFamily(tuning_, family);
  if (!open) return Fail(open.error()).error().As(Code::kOutcomeUnknown);
  auto next = std::make_shared<View>(*view_);
  next->families[family.id] = std::move(*open);
  Show(std::move(next));
  return {};
}

Status Engine::DropColumnFamily(FamilyId family) {
  THEMIS_ASSIGN(const OpenFamily open, UserFamily(family));
  auto next = std::make_shared<View>(*view_);
  next->families.erase(family);
  ++drops_;
  Show(std::move(next));
  damage_.lost.erase(family);
  const Status dropped = FromRocks(view_->instance->db().DropColumnFamily(open.handle.get()));
  return dropped ? dropped : Fail(dropped.error());
}

Status Engine::EmptyColumnFamily(FamilyId family) {
  THEMIS_ASSIGN(const OpenFamily old, UserFamily(family));
  THEMIS_TRY(FromRocks(view_->instance->db().DropColumnFamily(old.handle.get())));
  THEMIS_TRY(AddColumnFamily({family, old.spec}));
  damage_.lost.erase(family);
  damage_.out_of_reach.erase(family);
  return {};
}

Result<FamilyId> Engine::CreateFamily(const FamilySpec& spec) {
  FamilyId id = 0;
  THEMIS_TRY(CommitDefinition(/*frees_space=*/false, [&](Transaction& transaction) -> Status {
    std::string last;
    THEMIS_ASSIGN(const bool any, transaction.Get(kSystemFamily, kLastFamilyKey, last));
    id = (any ? ByteReader(last).Fixed<FamilyId>() : kSystemFamily) + 1;
    transaction.Put(kSystemFamily, std::string(kLastFamilyKey), EncodeNumber(id));
    transaction.Put(kSystemFamily, FamilyKey(id), EncodeFamilySpec(spec));
    return {};
  }));
  THEMIS_TRY(AddColumnFamily({id, spec}));
  return id;
}

Status Engine::DropFamily(FamilyId family) {
  THEMIS_TRY(UserFamily(family));
  THEMIS_TRY(CommitDefinition(/*frees_space=*/true, [&](Transaction& transaction) {
    transaction.Delete(kSystemFamily, FamilyKey(family));
    return Status();
  }));
  Ignore(DropColumnFamily(family));  // or the next instance drops it
  return {};
}

Status Engine::DiscardFamily(FamilyId family) {
  THEMIS_TRY(UserFamily(family));
  THEMIS_TRY(CommitDefinition(/*frees_space=*/true, [&](Transaction& transaction) {
    transaction.Put(kSystemFamily, std::string(kDiscardKey), EncodeNumber(family));
    return Status();
  }));
  return FinishDiscard(family);
}

// While the record is there the discard may be repeated, so nothing else may be written.
Status Engine::FinishDiscard(FamilyId family) {
  Status finished = EmptyColumnFamily(family);
  if (finished) {
    finished = CommitDefinition(/*frees_space=*/true, [](Transaction& transaction) {
      transaction.Delete(kSystemFamily, std::string(kDiscardKey));
      return Status();
    });
  }
  return finished ? finished : Fail(finished.error()).error().As(Code::kOutcomeUnknown);
}

Status Engine::SetCompaction(FamilyId family, const Compaction& compaction) {
  THEMIS_ASSIGN(OpenFamily open, UserFamily(family));
  if (open.spec.compaction == compaction) return {};
  open.spec.compaction = compaction;
  THEMIS_TRY(CommitDefinition(/*frees_space=*/false, [&](Transaction& transaction) {
    transaction.Put(kSystemFamily, FamilyKey(family), EncodeFamilySpec(open.spec));
    return Status();
  }));
  Ignore(Reopen());  // the change is stored, and takes effect with whichever attempt succeeds
  return {};
}

Status Engine::Replay(const LoggedCommit& commit) {
  const auto repeat = [&](Transaction& transaction) {
    for (const auto& [kind, family, key, value] : commit.writes) {
      if (kind == LoggedWrite::Kind::kPut) {
        transaction.Put(family, std::string(key), std::string(value));
      } else if (kind == LoggedWrite::Kind::kDelete) {
        transaction.Delete(family, std::string(key));
      } else {
        transaction.DeleteRange(family, {std::string(key), std::string(value)});
      }
    }
    return Status();
  };
  version_ = commit.mark.previous;
  THEMIS_TRY(ApplyAs(commit.mark.version, {.concern = WriteConcern::kAvailable}, repeat));
  THEMIS_TRY(health_);
  for (const LoggedWrite& write : commit.writes) {
    if (write.family == kSystemFamily) THEMIS_TRY(CarryOut(write));
  }
  return {};
}

Status Engine::CarryOut(const LoggedWrite& record) {
  const bool is_put = record.kind == LoggedWrite::Kind::kPut;
  if (record.key == kDiscardKey && is_put) {
    return EmptyColumnFamily(ByteReader(record.value).Fixed<FamilyId>());
  }
  if (!record.key.starts_with(kFamilyKeyPrefix)) return {};
  if (!is_put) return DropColumnFamily(FamilyOfKey(record.key));
  THEMIS_ASSIGN(const FamilyInfo family, DecodeFamily(record.key, record.value));
  if (view_->Find(family.id) == nullptr) return AddColumnFamily(family);
  if (medium_.following()) return {};  // it never compacts, so the style means nothing to it
  THEMIS_TRY(Publish());
  return Reopen();
}

}  // namespace themis
