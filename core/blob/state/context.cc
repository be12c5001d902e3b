#include "core/blob/state/context.h"

#include <algorithm>

#include "core/blob/target/io_group.h"

namespace themis {
namespace {

std::mt19937_64 NewRandom(std::optional<uint64_t> seed) {
  if (seed) return std::mt19937_64(*seed);
  std::random_device device;
  std::seed_seq words{device(), device(), device(), device()};
  return std::mt19937_64(words);
}

constexpr size_t kRemovalsAtOnce = 4;  // in one bucket

bool HasFragment(const BlobPtr& blob, FragmentId id) { return blob && blob->HasFragment(id); }

// The encodings that a change takes fragments from.
std::vector<BlobPtr> RetiredBy(const CatalogChange& change, const CatalogState& state) {
  std::vector<BlobPtr> former;
  for (const BlobId id : change.removed) former.push_back(state.Find(id));
  for (const BlobPtr& blob : change.put) {
    const BlobPtr old = state.Find(blob->id);
    if (BlobPtr namesake = state.FindFile(blob->file); namesake != old) {
      former.push_back(std::move(namesake));
    }
    const bool only_grows =
        old && old->fragments.size() <= blob->fragments.size() &&
        std::equal(old->fragments.begin(), old->fragments.end(), blob->fragments.begin());
    if (!only_grows) former.push_back(old);
  }
  std::erase(former, nullptr);
  return former;
}

}  // namespace

Resources ResourcesOf(const Roster& roster) {
  Resources resources{.directories = 0};
  for (const RosterEntry& target : roster.entries) {
    if (target.leaving()) continue;
    if (target.bucket) resources.tier_has_bucket.at(static_cast<size_t>(target.tier)) = true;
    if (!target.bucket && target.member != 0) ++resources.directories;
  }
  resources.buckets_only =
      !roster.entries.empty() && std::ranges::all_of(roster.entries, &RosterEntry::bucket);
  resources.directories = std::max(resources.directories, 1);
  return resources;
}

BlobContext::BlobContext(BlobOptions options)
    : options_(std::move(options)),
      findings_(bell_),
      random_(NewRandom(options_.seed)),
      settings_(std::make_shared<BlobSettings>(options_.settings)) {}

uint64_t BlobContext::Random() {
  const std::lock_guard lock(mutex_);
  return std::max<uint64_t>(random_(), 1);
}

void BlobContext::SetCatalog(std::shared_ptr<BlobCatalog> catalog, uint64_t term) {
  catalog_ = std::move(catalog);
  term_ = term;
  store_ = catalog_->state()->membership->store;
}

RosterPtr BlobContext::roster() const {
  const std::lock_guard lock(mutex_);
  return roster_;
}

void BlobContext::SetRoster(RosterPtr roster) {
  {
    const std::lock_guard lock(mutex_);
    roster_.swap(roster);
    book_.reset();
  }
  bell_->Ring();
}

std::shared_ptr<const BlobSettings> BlobContext::settings() const {
  const std::lock_guard lock(mutex_);
  return settings_;
}

void BlobContext::SetSettings(BlobSettings settings) {
  {
    const std::lock_guard lock(mutex_);
    settings_ = std::make_shared<BlobSettings>(std::move(settings));
    book_.reset();
  }
  bell_->Ring();
}

void BlobContext::SetImage(CatalogStatePtr image) {
  const std::lock_guard lock(mutex_);
  image_.swap(image);
}

Survey BlobContext::survey() const {
  const std::lock_guard lock(mutex_);
  CatalogStatePtr state = catalog_->state();
  if (!book_ || book_rules_ != state->rules) {
    book_rules_ = state->rules;
    book_ = std::make_shared<PolicyBook>(settings_->policies, *book_rules_, ResourcesOf(*roster_));
  }
  const uint64_t wal_bytes = state->wal_bytes + wal_growth_bytes_;
  return {std::move(state), roster_, findings_.damage(), book_, settings_, clock().SteadyMs(),
          wal_bytes,        image_};
}

BlobRecord BlobContext::NewBlob(std::string file, BlobClass kind, const Policy& policy, Tier tier) {
  const int64_t now_ms = clock().UnixMs();
  BlobRecord blob{.file = std::move(file), .kind = std::move(kind)};
  while (blob.id == 0 || catalog_->state()->Find(blob.id)) blob.id = Random() >> 16;
  blob.intent = {policy.layout, policy.tier, policy.source};
  blob.tiers = {{tier, now_ms}};
  blob.created_ms = now_ms;
  return blob;
}

Status BlobContext::Commit(const BlobCatalog::Edit& edit) {
  std::optional<Retirement::Ticket> ticket;
  bool segments = false;
  const Status committed =
      catalog_->Commit([&](const CatalogState& state) -> Result<CatalogChange> {
        THEMIS_ASSIGN(CatalogChange change, edit(state));
        std::vector<BlobPtr> former = RetiredBy(change, state);
        for (const BlobPtr& blob : former)
          segments = segments || blob->form == BlobForm::kSegmented;
        if (!former.empty()) ticket = retired_.Announce(std::move(former));
        return change;
      });
  if (!ticket) return committed;
  if (!committed) {
    retired_.Withdraw(*ticket);
    return committed;
  }
  // Segments are many, and whoever retires them is usually syncing a log.
  RemoveReplaced(retired_.Confirm(*ticket, /*later=*/segments));
  return {};
}

void BlobContext::RemoveReplaced(const std::vector<BlobPtr>& former) {
  const CatalogStatePtr state = catalog_->state();
  std::map<FragmentId, StoredFragment> unique;
  for (const BlobPtr& old : former) {
    if (!state->Find(old->id)) findings_.Forget(old->id);
    for (const Fragment& fragment : old->fragments) {
      unique[fragment.id] = {
          old->id, fragment.id, fragment.member,
          old->kind.type == BlobType::kWal || old->kind.type == BlobType::kManifest};
    }
  }
  std::vector<StoredFragment> fragments;
  fragments.reserve(unique.size());
  for (const auto& [id, fragment] : unique) fragments.push_back(fragment);
  RemoveUnused(fragments);
}

// Each is removed only on the word of a transaction under this term's lease, from after it left
// the catalog. So it is nothing that a successor could name.
void BlobContext::RemoveRetired() {
  RemoveReplaced(retired_.TakeDue());
  if (removals_.size() == 0) return;
  // A node that is not listed yet will read this state, or a later one.
  const uint64_t sequence = catalog_->state()->position.sequence;
  const Result<std::optional<ReadHorizon>> others = shared()->HorizonOfOthers();
  if (!others || !catalog_->Settle()) return;
  const ReadHorizon horizon = others->value_or(ReadHorizon{sequence, sequence});
  Remove(Unused(
      removals_.TakeDue({std::min(horizon.tables, sequence), std::min(horizon.logs, sequence)})));
}

void BlobContext::RemoveUnused(const std::vector<StoredFragment>& fragments) {
  const std::vector<StoredFragment> unused = Unused(fragments);
  if (shared() == nullptr) return Remove(unused);
  const uint64_t sequence = catalog_->state()->position.sequence;
  for (const StoredFragment& fragment : unused) removals_.Add(fragment, sequence);
}

std::vector<StoredFragment> BlobContext::Unused(const std::vector<StoredFragment>& fragments) {
  std::vector<StoredFragment> unused;
  if (fragments.empty()) return unused;
  // In this order, a fragment that is in use is seen as claimed, as named or as retired.
  std::set<FragmentId> kept = claimed();
  const CatalogStatePtr state = catalog_->state();
  for (const BlobPtr& blob : retired_.Since({})) {
    for (const Fragment& fragment : blob->fragments) kept.insert(fragment.id);
  }
  for (const StoredFragment& fragment : fragments) {
    if (HasFragment(state->Find(fragment.blob), fragment.id)) continue;
    findings_.NoteFragment(fragment.id, std::nullopt);
    if (!kept.contains(fragment.id)) unused.push_back(fragment);
  }
  return unused;
}

// A fragment that cannot be removed now is found by a sweep.
void BlobContext::Remove(const std::vector<StoredFragment>& fragments) {
  if (fragments.empty()) return;
  const RosterPtr targets = roster();
  IoGroup group(IoKind::kWrite);
  std::map<std::pair<MemberId, size_t>, size_t> lanes;
  for (const StoredFragment& fragment : fragments) {
    const RosterEntry* target = targets->Find(fragment.member);
    if (target == nullptr || !target->online() || !MayRemove(*target, fragment.id)) continue;
    const auto [lane, fresh] = lanes.try_emplace(
        {fragment.member, target->bucket ? fragment.id.serial % kRemovalsAtOnce : 0});
    if (fresh) lane->second = group.AddLane(target->disk);
    group.Post(lane->second, [disk = target->disk,
                              name = FragmentFileName(fragment.blob, fragment.id)](Target& place) {
      Status removed = place.Remove(name);
      disk->Close(name);
      return removed;
    });
  }
  group.Wait();
}

Status BlobContext::Amend(BlobId id, const std::function<Status(BlobRecord&)>& amend) {
  return Commit([&](const CatalogState& state) -> Result<CatalogChange> {
    const BlobPtr current = state.Find(id);
    if (!current) return Error(Code::kNotFound, "{} is gone", BlobName(id));
    BlobRecord blob = *current;
    THEMIS_TRY(amend(blob));
    return blob == *current ? CatalogChange() : CatalogChange::Put(std::move(blob));
  });
}

Fragment BlobContext::Claim(MemberId member) {
  const std::lock_guard lock(mutex_);
  const FragmentId id{term_, ++last_serial_};
  claimed_.insert(id);
  return {.member = member, .id = id, .created_ms = clock().UnixMs()};
}

void BlobContext::ClaimAgain(FragmentId fragment) {
  const std::lock_guard lock(mutex_);
  claimed_.insert(fragment);
}

void BlobContext::ReleaseAndRemove(const std::vector<StoredFragment>& fragments) {
  std::unique_lock lock(mutex_);
  for (const StoredFragment& fragment : fragments) claimed_.erase(claimed_.find(fragment.id));
  lock.unlock();
  RemoveUnused(fragments);
}

void BlobContext::Release(BlobId blob, FragmentId fragment) {
  const bool used = HasFragment(catalog_->state()->Find(blob), fragment);
  const std::lock_guard lock(mutex_);
  claimed_.erase(claimed_.find(fragment));
  if (!used && !claimed_.contains(fragment)) RequestSweep();
}

std::set<FragmentId> BlobContext::claimed() const {
  const std::lock_guard lock(mutex_);
  return {claimed_.begin(), claimed_.end()};
}

}  // namespace themis
