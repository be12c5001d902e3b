#include "core/blob/manager.h"

#include <bit>
#include <future>
#include <thread>

#include "core/base/log.h"
#include "tests/simulator/memory_target.h"
#include "tests/support/results.h"

namespace themis {
namespace {

std::string Noise(size_t size) {
  Random random(size);
  std::string bytes(size, '\0');
  for (char& byte : bytes) byte = static_cast<char>('a' + random() % 16);
  return bytes;
}

class BlobTest {
 protected:
  BlobTest() { SetLogLevel(LogLevel::kOff); }

  void AddDisks(int count, Tier tier = Tier::kHot) {
    for (; count > 0; --count) {
      disks_.push_back(
          std::make_shared<MemoryTarget>(fmt::format("/disk{}", disks_.size()), machine_));
      settings_.targets.push_back({.target = disks_.back(), .tier = tier});
    }
  }

  void Open() {
    blobs_.reset();
    BlobOptions options;
    options.settings = settings_;
    options.clock = &clock_;
    options.io_poll_ms = 1;
    options.background = false;
    options.force_degraded = true;
    blobs_ = Must(BlobRedundancyManager::Open(options));
    blobs_->files().NoteOpened();
  }

  void Write(const std::string& name, const std::string& bytes, BlobType type = BlobType::kSstL0) {
    const auto file = Must(blobs_->files().Create(name, {type, "c"}));
    for (size_t at = 0; at < bytes.size(); at += 5000)
      Must(file->Append(std::string_view(bytes).substr(at, 5000)));
    Must(file->Commit());
  }

  Result<std::string> Read(const std::string& name, uint64_t offset = 0, size_t size = 1 << 20) {
    std::string bytes(size, '\0');
    THEMIS_ASSIGN(const size_t read,
                  Must(blobs_->files().Open(name))->Read(offset, size, bytes.data()));
    return bytes.substr(0, read);
  }

  BlobRecord Record(const std::string& name) { return *blobs_->survey().catalog->FindFile(name); }

  MemoryTarget& HolderOf(const BlobRecord& blob, int index) {
    const Survey survey = blobs_->survey();
    return *disks_.at(survey.roster->Find(blob.fragments.at(index).member) -
                      survey.roster->entries.data());
  }

  void Rot(const BlobRecord& blob, int index, size_t block) {
    const std::string name = FragmentFileName(blob.id, blob.fragments[index].id);
    std::string bytes = HolderOf(blob, index).Contents().at(name);
    bytes.at(kHeaderBytes + block * kBlockBytes) ^= 1;
    HolderOf(blob, index).Overwrite(name, bytes);
  }

  void Pass(int64_t ms) {
    clock_.Advance(ms);
    blobs_->Tick();
  }

  std::shared_ptr<Machine> machine_ = std::make_shared<Machine>();
  std::vector<std::shared_ptr<MemoryTarget>> disks_;
  BlobSettings settings_{.repair_bytes_per_second = 0};
  ManualClock clock_;
  std::unique_ptr<BlobRedundancyManager> blobs_;
};

TEST_CASE_METHOD(BlobTest,
                 "Any four of 4+2 give every range of a file of any size, and three give none") {
  AddDisks(6);
  settings_.policies.global = {.data_shards = 4, .parity_shards = 2, .stripe_kb = 8};
  settings_.policies.tiers[Tier::kHot].compress = GENERATE(false, true);
  Open();
  const std::vector<size_t> sizes = {0, 1, 3, 4097, 16'384, 32'767, 32'768, 32'769, 200'001};
  for (const size_t size : sizes) Write(std::to_string(size), Noise(size));
  const auto originals = disks_;
  Random random(1);
  for (unsigned absent = 0; absent < 64; ++absent) {
    if (std::popcount(absent) > 3) continue;
    for (size_t i = 0; i < originals.size(); ++i) {
      settings_.targets[i].target = disks_[i] = originals[i]->Clone(machine_);
      if ((absent >> i & 1) != 0) disks_[i]->Destroy();
    }
    Open();
    if (std::popcount(absent) == 3) {
      REQUIRE(MustFail(Read("200001")).code() == Code::kDataLost);
      continue;
    }
    for (const size_t size : sizes) {
      const size_t offset = random() % (size + 1);
      const size_t length = random() % 20'000;
      const std::string bytes = Noise(size);
      REQUIRE((Must(Read(std::to_string(size))) == bytes));
      REQUIRE((Must(Read(std::to_string(size), offset, length)) == bytes.substr(offset, length)));
    }
  }
}

TEST_CASE_METHOD(BlobTest,
                 "Fragments that are all rotten, in different blocks, still make a whole blob") {
  AddDisks(3);
  Open();
  Write("f", Noise(100'000), BlobType::kSstL2Plus);
  for (int index = 0; index < 3; ++index) Rot(Record("f"), index, index);
  CHECK((Must(Read("f")) == Noise(100'000)));
  const ScrubReport report = Must(blobs_->Scrub(/*repair=*/true, {}));
  CHECK(report.lost.empty());
  CHECK(report.repaired == 1);
  CHECK(Must(blobs_->Scrub(/*repair=*/false, {})).corrupt == 0);
}

TEST_CASE_METHOD(BlobTest,
                 "PRIMARY reads one copy, ROUND_ROBIN all, and NEAREST the fastest tier") {
  AddDisks(1, Tier::kHot);
  AddDisks(1, Tier::kWarm);
  const auto preference =
      GENERATE(ReadPreference::kPrimary, ReadPreference::kRoundRobin, ReadPreference::kNearest);
  settings_.policies.global = {.tier = Tier::kWarm, .read_preference = preference};
  Open();
  Write("f", Noise(100));
  // Only a read of the second copy, which is the hot one, can notice this.
  const BlobRecord blob = Record("f");
  REQUIRE(&HolderOf(blob, 1) == disks_[0].get());
  Rot(blob, 1, 0);
  const auto reader = Must(blobs_->files().Open("f"));
  for (int i = 0; i < 4; ++i) {
    char byte = 0;
    Must(reader->Read(0, 1, &byte));
  }
  const uint64_t errors = blobs_->findings().ChecksumErrors(blob.fragments[1].member);
  CHECK(errors == (preference == ReadPreference::kPrimary   ? 0
                   : preference == ReadPreference::kNearest ? 4
                                                            : 2));
}

TEST_CASE_METHOD(BlobTest, "An open reader follows its blob into another layout") {
  AddDisks(4);
  Open();
  Write("f", Noise(50'000));
  const auto reader = Must(blobs_->files().Open("f"));
  std::string bytes(50'000, '\0');
  Must(reader->Read(0, 10, bytes.data()));
  Must(blobs_->Patch(Record("f").id, {.data_shards = 3, .parity_shards = 1}, {}));
  CHECK(Record("f").generation == 2);
  Must(reader->Read(0, bytes.size(), bytes.data()));
  CHECK((bytes == Noise(50'000)));
}

TEST_CASE_METHOD(BlobTest,
                 "A crash at any call of a re-encoding leaves the blob whole and nothing behind") {
  AddDisks(3);
  Open();
  Write("f", Noise(20'000));
  const auto originals = disks_;
  Random random(1);
  int calls = 0;
  for (bool finished = false; !finished; ++calls) {
    for (size_t i = 0; i < originals.size(); ++i)
      settings_.targets[i].target = disks_[i] = originals[i]->Clone(machine_);
    Open();
    machine_->StopAfter(calls);
    Ignore(blobs_->Patch(Record("f").id, {.data_shards = 2, .parity_shards = 1}, {}));
    finished = !machine_->stopped();
    blobs_.reset();
    for (const auto& disk : disks_) disk->CutPower(random);
    machine_->Run();

    Open();
    REQUIRE((Must(Read("f")) == Noise(20'000)));
    Pass(1000);
    size_t files = 0;
    for (const auto& disk : disks_) files += disk->Contents().size();
    REQUIRE(files == 2 * disks_.size() + Record("f").fragments.size());
  }
  CHECK(calls > 20);
}

TEST_CASE_METHOD(BlobTest, "Fragments wait for their target, and are then rebuilt elsewhere") {
  AddDisks(3);
  Open();
  Write("f", Noise(100));
  const BlobRecord before = Record("f");
  HolderOf(before, 0).Arm(MemoryTarget::Fault::kVanish, 0);
  Pass(1000);
  Pass(settings_.repair_after_ms - 1);
  CHECK(blobs_->survey().Assess(Record("f")).reason == "target_offline");
  Pass(1);
  CHECK(blobs_->survey().Assess(Record("f")).tolerates == 1);
  CHECK((Record("f").fragments[1] == before.fragments[1]));
}

TEST_CASE_METHOD(BlobTest,
                 "A blob that nobody reads moves down a tier, and back up when it is read often") {
  AddDisks(2, Tier::kHot);
  AddDisks(2, Tier::kCold);
  settings_.policies.global.tier_down_after_ms = 10'000;
  settings_.policies.tiers[Tier::kCold].compress = true;
  Open();
  Write("f", Noise(100'000));
  Pass(9000);
  Must(Read("f"));
  Pass(9000);
  CHECK(Record("f").tier() == Tier::kHot);
  Pass(1000);
  CHECK(Record("f").tier() == Tier::kCold);
  CHECK(Record("f").stored_bytes < 60'000);
  CHECK(disks_[0]->Contents().size() == 2);  // its label and its catalog

  Pass(1000);
  for (int i = 0; i < 20; ++i) CHECK((Must(Read("f")) == Noise(100'000)));
  Pass(1000);
  CHECK(Record("f").tier() == Tier::kHot);
  CHECK(Record("f").tiers.size() == 3);
}

TEST_CASE_METHOD(BlobTest, "The coldest blobs leave a tier that is over its capacity") {
  AddDisks(2, Tier::kHot);
  AddDisks(2, Tier::kWarm);
  settings_.policies.tiers[Tier::kHot].capacity_bytes = 450'000;
  Open();
  for (const char* name : {"a", "b", "c"}) {
    Write(name, Noise(100'000));
    clock_.Advance(1000);
  }
  Must(Read("a"));
  Pass(1000);
  CHECK(Record("a").tier() == Tier::kHot);
  CHECK(Record("b").tier() == Tier::kWarm);
  CHECK(Record("c").tier() == Tier::kHot);
}

TEST_CASE_METHOD(BlobTest,
                 "A changed policy spares existing blobs only if it is for new ones alone") {
  AddDisks(3);
  settings_.policies.new_blobs_only = GENERATE(false, true);
  Open();
  Write("old", Noise(100));
  settings_.policies.global.copies = 3;
  blobs_->Reconfigure(settings_);
  Write("new", Noise(100));
  Open();
  Pass(1000);
  CHECK(Record("old").layout.fragments == (settings_.policies.new_blobs_only ? 2 : 3));
  CHECK(Record("new").layout.fragments == 3);
}

TEST_CASE_METHOD(BlobTest, "A log that grows while it is read ends where it ended at the start") {
  AddDisks(3);
  Open();
  const auto log = Must(blobs_->files().CreateLog("MANIFEST-1", BlobType::kManifest));
  const auto append = [&](std::string_view bytes) {
    Must(log->Append(bytes));
    Must(log->Sync(WriteConcern::kAvailable));
  };
  append("first");
  const auto stream = Must(blobs_->files().OpenStream("MANIFEST-1"));
  std::string bytes(5, '\0');
  CHECK(Must(stream->Read(bytes.size(), bytes.data())) == bytes.size());
  CHECK(bytes == "first");
  append("later");
  CHECK(Must(stream->Read(bytes.size(), bytes.data())) == 0);
}

TEST_CASE_METHOD(BlobTest, "A scrub that would take an hour at its rate holds nothing up") {
  using std::chrono_literals::operator""ms;
  AddDisks(3);
  settings_.repair_bytes_per_second = 100;
  Open();
  Write("f", Noise(400'000));
  std::stop_source stop_slow;
  std::stop_source stop_other;
  const auto scrub = [&](const std::stop_source& stop) {
    return std::async(std::launch::async, [this, token = stop.get_token()] {
      return blobs_->Scrub(/*repair=*/true, {token});
    });
  };
  const auto ends = [&](const auto& work) {
    const bool ended = work.wait_for(30'000ms) == std::future_status::ready;
    stop_slow.request_stop();
    return ended;
  };
  auto slow = scrub(stop_slow);
  REQUIRE(slow.wait_for(200ms) == std::future_status::timeout);

  SECTION("a repair of the same blob") {
    auto repair = std::async(std::launch::async,
                             [this, id = Record("f").id] { return blobs_->Repair(id, {}); });
    CHECK(ends(repair));
    Must(repair.get());
  }
  SECTION("the cancelling of work that waits for the blob") {
    auto other = scrub(stop_other);
    CHECK(other.wait_for(200ms) == std::future_status::timeout);
    stop_other.request_stop();
    CHECK(ends(other));
    CHECK(MustFail(other.get()).code() == Code::kCancelled);
  }
  SECTION("a higher rate") {
    settings_.repair_bytes_per_second = 100'000'000;
    blobs_->Reconfigure(settings_);
    CHECK(ends(slow));
    CHECK(Must(slow.get()).checked == 1);
  }
}

TEST_CASE_METHOD(BlobTest, "A replacement waits for the last call to the disk that it replaces") {
  AddDisks(3);
  Open();
  Write("f", Noise(100));
  MemoryTarget& disk = HolderOf(Record("f"), 0);
  const std::string name = blobs_->survey().roster->Find(Record("f").fragments[0].member)->name;
  disk.Arm(MemoryTarget::Fault::kStall, 0);
  auto read = std::async(std::launch::async, [&] { return Read("f"); });
  disk.AwaitStall();
  disk.Destroy();

  auto replaced = std::async(std::launch::async, [&] { return blobs_->Replace(name, {}); });
  CHECK(replaced.wait_for(std::chrono::milliseconds(200)) == std::future_status::timeout);
  disk.Mend();
  Must(replaced.get());
  CHECK(Must(read.get()) == Noise(100));
  CHECK(blobs_->survey().Assess(Record("f")).health == BlobHealth::kHealthy);
}

TEST_CASE("A rate limit counts amounts of any size, and does not make up for idle time") {
  const int step_bytes = GENERATE(1, 1000);
  RateLimit limit;
  const Rate rate = [] { return 100'000; };
  const auto started = std::chrono::steady_clock::now();
  for (int bytes = 0; bytes < 6000; bytes += step_bytes) limit.Wait(step_bytes, rate, {});
  CHECK(std::chrono::steady_clock::now() - started >= std::chrono::milliseconds(49));
}

}  // namespace
}  // namespace themis
