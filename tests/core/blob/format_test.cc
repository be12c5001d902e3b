#include "core/base/coding.h"
#include "core/blob/catalog/quorum.h"
#include "tests/support/results.h"

namespace themis {
namespace {

BlobRecord SampleBlob() {
  BlobRecord blob{
      .id = 0x5f0c2e9a71d4, .file = "000123.sst", .kind = {BlobType::kCustom, "users", "email"}};
  blob.patch = {.copies = 3, .geo_replicate = true, .tier_down_after_ms = 86'400'000};
  blob.move = {Tier::kCold, MoveReason::kUnread};
  blob.intent = {Layout::Mirror(3), Tier::kCold, "patch"};
  blob.size_bytes = blob.stored_bytes = 1 << 20;
  blob.layout = Layout::Parity(1, 1);
  blob.fragments = {{11, {3, 17}, 1000, std::string(32, 'x')}, {}};
  blob.tiers = {{Tier::kHot, -5}, {Tier::kCold, 9}};
  return blob;
}

TEST_CASE("A catalog record reads back equal, and no cut-off part of it reads at all") {
  Membership membership{.store = 1, .lineage = 2, .forks = {{3, {4, 5}, 6}}};
  membership.members[11] = {"a", "/a", "east", Tier::kWarm, true, MemberPhase::kDraining};
  membership.voters = {11};
  membership.former_voters = {{11, 12}, {13}};
  RulesByCollection rules;
  rules["users"] = {
      {.copies = 2}, {{BlobType::kWal, {.sync_write = false}}}, {{"f", {.tier = Tier::kHot}}}};
  CatalogRecord record{{7, 8}, CatalogChange::Put(SampleBlob())};
  record.change.membership = std::make_shared<Membership>(membership);
  record.change.rules = std::make_shared<RulesByCollection>(rules);
  record.change.removed = {9};

  std::string bytes = EncodeCatalogRecord(record);
  const CatalogRecord read = Must(DecodeCatalogRecord(bytes));
  CHECK((read.position == record.position && *read.change.put.at(0) == SampleBlob()));
  CHECK((*read.change.membership == membership && *read.change.rules == rules));
  CHECK(read.change.removed == record.change.removed);
  for (size_t size = 0; size < bytes.size(); ++size)
    REQUIRE(!DecodeCatalogRecord(bytes.substr(0, size)));
  bytes[0] = 2;
  CHECK(MustFail(DecodeCatalogRecord(bytes)).code() == Code::kUnsupportedFormat);
}

TEST_CASE("Headers and labels tell damage from a newer format") {
  const FragmentHeader header = SampleBlob().HeaderOf(1, 0);
  std::string bytes = EncodeHeader(header);
  CHECK((Must(DecodeHeader(bytes)) == header));
  bytes[8] = 2;
  CHECK(MustFail(DecodeHeader(bytes)).code() == Code::kCorruption);
  StoreFixed(&bytes[kHeaderBytes - 4], Crc32c(bytes.substr(0, kHeaderBytes - 4)));
  CHECK(MustFail(DecodeHeader(bytes)).code() == Code::kUnsupportedFormat);
  CHECK(MustFail(ParseJournal(bytes)).code() == Code::kUnsupportedFormat);

  const Label label{1, 2, 3, 10};
  std::string text = EncodeLabel(label);
  CHECK((Must(DecodeLabel(text)) == label));
  text[text.find('1')] = '2';
  CHECK(MustFail(DecodeLabel(text)).code() == Code::kCorruption);
  text.resize(text.find("crc32c"));
  text += fmt::format("crc32c {:08x}\n", Crc32c(text));
  CHECK(MustFail(DecodeLabel(text)).code() == Code::kUnsupportedFormat);
}

TEST_CASE("The checksum is CRC32C without its last inversion") {
  CHECK(~Crc32c("123456789") == 0xe3069283);
}

TEST_CASE("A frame is good only at its own offset in its own file") {
  std::string frame;
  AppendFrames(1, 64, "payload", frame);
  CHECK(FrameAt(1, 64, frame + "next") == frame);
  CHECK(!FrameAt(2, 64, frame));
  CHECK(!FrameAt(1, 65, frame));
  CHECK(!FrameAt(1, 64, frame.substr(0, frame.size() - 1)));
}

// A labelled directory whose journal is whole and ends at `sequence`.
Sighting Seen(MemberId member, uint64_t sequence, MemberSet voters, std::set<MemberSet> former = {},
              uint64_t lineage = 1, std::vector<Fork> forks = {}) {
  auto state = std::make_shared<CatalogState>();
  state->position = {1, sequence};
  state->membership = std::make_shared<Membership>(
      Membership{1, lineage, std::move(forks), {}, sequence, std::move(voters), std::move(former)});
  return {.kind = Sighting::Kind::kLabelled,
          .label = {1, member, lineage, member},
          .journal = {1, member, state}};
}

bool Starts(const std::vector<Sighting>& sightings) {
  return ChooseStart(sightings, false).has_value();
}

TEST_CASE(
    "A start needs more than half of the latest voters, and takes a term above all in sight") {
  CHECK(!Starts({Seen(1, 5, {1, 2})}));
  CHECK(!Starts({Seen(1, 5, {1, 2, 3}), Seen(2, 9, {2, 3})}));
  const StartPoint start =
      Must(ChooseStart(std::vector{Seen(3, 5, {1, 2, 3}), Seen(2, 9, {2})}, false));
  CHECK(start.state->position.sequence == 9);
  CHECK(start.term == 4);
}

TEST_CASE("Two starts cannot both succeed on either side of an epoch that was only proposed") {
  const MemberSet all = {1, 2, 3, 4, 5, 6};
  CHECK(Starts({Seen(3, 5, all), Seen(4, 5, all), Seen(5, 5, all), Seen(6, 5, all)}));
  CHECK(!Starts({Seen(1, 6, {1, 2, 3}, {all}), Seen(2, 6, {1, 2, 3}, {all})}));
}

TEST_CASE("A damaged journal does not vote, because it may have forgotten a later epoch") {
  Sighting forgetful = Seen(2, 5, {1, 2, 3});
  forgetful.journal.damaged = true;
  CHECK(!Starts({Seen(1, 5, {1, 2, 3}), forgetful}));
}

TEST_CASE("After a forced start, only a target that went further is foreign") {
  const Sighting forced = Seen(1, 9, {1}, {}, 2, {{1, {1, 5}}});
  CHECK(!WhyForeign(*forced.journal.state, Seen(2, 5, {1, 2, 3})));
  CHECK(WhyForeign(*forced.journal.state, Seen(2, 6, {2, 3})));
  const StartPoint start = Must(ChooseStart(std::vector{Seen(2, 20, {2}), forced}, false));
  CHECK(start.state->membership->lineage == 2);
}

}  // namespace
}  // namespace themis
