#include "core/blob/catalog/catalog_record.h"

#include <limits>
#include <type_traits>

#include "core/base/coding.h"

namespace themis {
namespace {

constexpr uint64_t kFormatVersion = 1;

// Each structure is described once, by a function Describe(coder, value) that a Writer and a Reader
// both run. Numbers are varints, and strings and lists begin with their length.
class Writer {
 public:
  template <typename Number>
  void Integer(const Number& number, uint64_t /*highest*/ = 0) {
    PutVarint(out_, static_cast<uint64_t>(number));
  }
  void Text(const std::string& text) { PutSized(out_, text); }
  void OneRule(const PolicyRule& rule) { EncodeRule(rule, out_); }
  void Require(bool /*condition*/) {}

  template <typename T, typename Each>
  void Optional(const std::optional<T>& value, Each each) {
    Integer(value.has_value());
    if (value) each(*value);
  }
  template <typename List, typename Each>
  void Sequence(const List& list, Each each) {
    Integer(list.size());
    for (const auto& element : list) each(element);
  }
  template <typename Map, typename Each>
  void Entries(const Map& map, Each each) {
    Sequence(map, [&](const auto& entry) { each(entry.first, entry.second); });
  }

  std::string Take() { return std::move(out_); }

 private:
  std::string out_;
};

class Reader {
 public:
  explicit Reader(std::string_view bytes) : in_(bytes) {}

  template <typename Number>
  void Integer(Number& number, uint64_t highest = std::numeric_limits<uint64_t>::max()) {
    const uint64_t value = in_.Varint();
    Require(value <= highest);
    number = static_cast<Number>(in_.ok() ? value : 0);
  }
  void Text(std::string& text) { text = in_.Sized(); }
  void OneRule(PolicyRule& rule) { rule = DecodeRule(in_); }
  void Require(bool condition) {
    if (!condition) in_.Fail();
  }

  template <typename T, typename Each>
  void Optional(std::optional<T>& value, Each each) {
    if (in_.Varint() != 0) each(value.emplace());
  }
  template <typename List, typename Each>
  void Sequence(List& list, Each each) {
    for (uint64_t left = in_.Varint(); left > 0 && in_.ok(); --left) {
      typename List::value_type element{};
      each(element);
      list.insert(list.end(), std::move(element));
    }
  }
  template <typename Map, typename Each>
  void Entries(Map& map, Each each) {
    std::vector<std::pair<typename Map::key_type, typename Map::mapped_type>> entries;
    Sequence(entries, [&](auto& entry) { each(entry.first, entry.second); });
    map.insert(entries.begin(), entries.end());
  }

  bool finished() const { return in_.ok() && in_.done(); }

 private:
  ByteReader in_;
};

// T, or const T for a Writer.
template <typename Coder, typename T>
using Coded = std::conditional_t<std::is_same_v<Coder, Writer>, const T, T>;

constexpr uint64_t kHighestTier = kTierNames.size() - 1;
constexpr uint64_t kHighestType = kBlobTypeNames.size() - 1;

template <typename Coder>
void DescribeLayout(Coder& coder, Coded<Coder, Layout>& layout) {
  coder.Integer(layout.mode, static_cast<uint64_t>(RedundancyMode::kParity));
  coder.Integer(layout.data_shards, kMaxFragments);
  coder.Integer(layout.fragments, kMaxFragments);
  coder.Integer(layout.stripe_bytes, kMaxStripeBytes);
  coder.Require(layout.valid());
}

template <typename Coder>
void Describe(Coder& coder, Coded<Coder, BlobRecord>& blob) {
  coder.Integer(blob.id);
  coder.Text(blob.file);
  coder.Integer(blob.kind.type, kHighestType);
  coder.Text(blob.kind.collection);
  coder.Text(blob.kind.custom);
  coder.OneRule(blob.patch);
  coder.Optional(blob.move, [&](auto& move) {
    coder.Integer(move.to, kHighestTier);
    coder.Integer(move.reason, static_cast<uint64_t>(MoveReason::kCapacity));
  });
  coder.Optional(blob.intent, [&](auto& intent) {
    DescribeLayout(coder, intent.layout);
    coder.Integer(intent.tier, kHighestTier);
    coder.Text(intent.source);
  });
  coder.Integer(blob.form, static_cast<uint64_t>(BlobForm::kSegmented));
  coder.Integer(blob.generation);
  coder.Integer(blob.size_bytes);
  coder.Integer(blob.stored_bytes);
  coder.Integer(blob.compressed, 1);
  DescribeLayout(coder, blob.layout);
  coder.Sequence(blob.fragments, [&](auto& fragment) {
    coder.Integer(fragment.member);
    coder.Integer(fragment.id.term);
    coder.Integer(fragment.id.serial);
    coder.Integer(fragment.created_ms);
    coder.Text(fragment.sha256);
    if (blob.form == BlobForm::kSegmented) coder.Integer(fragment.segment_bytes);
  });
  coder.Integer(blob.weakest_quorum, kMaxFragments);
  coder.Sequence(blob.tiers, [&](auto& stay) {
    coder.Integer(stay.tier, kHighestTier);
    coder.Integer(stay.from_ms);
  });
  coder.Integer(blob.created_ms);
  coder.Integer(blob.accessed_ms);
  coder.Integer(blob.verified_ms);
  coder.Require(blob.form == BlobForm::kSegmented ||
                std::ssize(blob.fragments) == blob.layout.fragments);
  coder.Require(!blob.tiers.empty());
}

template <typename Coder>
void Describe(Coder& coder, Coded<Coder, Membership>& membership) {
  coder.Integer(membership.store);
  coder.Integer(membership.lineage);
  coder.Sequence(membership.forks, [&](auto& fork) {
    coder.Integer(fork.lineage);
    coder.Integer(fork.at.term);
    coder.Integer(fork.at.sequence);
    coder.Integer(fork.doubtful_until_term);
  });
  coder.Entries(membership.members, [&](auto& id, auto& member) {
    coder.Integer(id);
    coder.Text(member.name);
    coder.Text(member.location);
    coder.Text(member.zone);
    coder.Integer(member.tier, kHighestTier);
    coder.Integer(member.bucket, 1);
    coder.Integer(member.phase, static_cast<uint64_t>(MemberPhase::kDrained));
  });
  const auto voters = [&](auto& set) { coder.Sequence(set, [&](auto& id) { coder.Integer(id); }); };
  coder.Integer(membership.epoch);
  voters(membership.voters);
  coder.Sequence(membership.former_voters, voters);
  coder.Text(membership.cluster);
}

template <typename Coder>
void Describe(Coder& coder, Coded<Coder, RulesByCollection>& collections) {
  coder.Entries(collections, [&](auto& collection, auto& rules) {
    coder.Text(collection);
    coder.OneRule(rules.redundancy);
    coder.Entries(rules.blob_overrides, [&](auto& type, auto& rule) {
      coder.Integer(type, kHighestType);
      coder.OneRule(rule);
    });
    coder.Entries(rules.custom, [&](auto& name, auto& rule) {
      coder.Text(name);
      coder.OneRule(rule);
    });
  });
}

Status CheckVersion(uint64_t version) {
  if (version == kFormatVersion) return {};
  return Error(version > kFormatVersion ? Code::kUnsupportedFormat : Code::kCorruption,
               "its catalog is in format {}, and this release reads format {}; use a newer release",
               version, kFormatVersion);
}

Error Malformed() { return {Code::kCorruption, "a catalog record is malformed"}; }

// Null is no bytes.
template <typename T>
std::string EncodeValue(const std::shared_ptr<const T>& value) {
  if (!value) return {};
  Writer writer;
  writer.Integer(kFormatVersion);
  Describe(writer, *value);
  return writer.Take();
}

template <typename T>
Status DecodeValue(std::string_view bytes, std::shared_ptr<const T>& out) {
  if (bytes.empty()) return {};
  Reader reader(bytes);
  uint64_t version = 0;
  reader.Integer(version);
  THEMIS_TRY(CheckVersion(version));
  auto value = std::make_shared<T>();
  Describe(reader, *value);
  if (!reader.finished()) return Malformed();
  out = std::move(value);
  return {};
}

}  // namespace

std::string EncodeCatalogRecord(const CatalogRecord& record) {
  Writer writer;
  writer.Integer(kFormatVersion);
  writer.Integer(record.position.term);
  writer.Integer(record.position.sequence);
  writer.Text(EncodeValue(record.change.membership));
  writer.Text(EncodeValue(record.change.rules));
  writer.Sequence(record.change.removed, [&](BlobId id) { writer.Integer(id); });
  writer.Sequence(record.change.put, [&](const BlobPtr& blob) { writer.Text(EncodeValue(blob)); });
  return writer.Take();
}

Result<CatalogRecord> DecodeCatalogRecord(std::string_view bytes) {
  ByteReader in(bytes);
  THEMIS_TRY(CheckVersion(in.Varint()));
  CatalogRecord record;
  record.position.term = in.Varint();
  record.position.sequence = in.Varint();
  THEMIS_TRY(DecodeValue(in.Sized(), record.change.membership));
  THEMIS_TRY(DecodeValue(in.Sized(), record.change.rules));
  for (uint64_t left = in.Varint(); left > 0 && in.ok(); --left) {
    record.change.removed.push_back(in.Varint());
  }
  for (uint64_t left = in.Varint(); left > 0 && in.ok(); --left) {
    THEMIS_TRY(DecodeValue(in.Sized(), record.change.put.emplace_back()));
    if (!record.change.put.back()) return Malformed();
  }
  if (!in.ok() || !in.done()) return Malformed();
  return record;
}

}  // namespace themis
