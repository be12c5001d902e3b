#include "tests/simulator/simulation.h"

#include <algorithm>
#include <future>
#include <numeric>
#include <thread>

#include "core/base/log.h"
#include "core/blob/blob_stats.h"
#include "tests/simulator/model.h"
#include "tests/simulator/node.h"

namespace themis {
namespace {

constexpr int kEpisodes = 3;
constexpr int kStepsInEpisode = 22;

class Simulation {
 public:
  Simulation(uint64_t seed, std::optional<Safeguard> omitted, EventCounts& counts)
      : random_(seed), counts_(counts) {
    constexpr std::array<std::pair<int, int>, 10> kShapes = {
        {{1, 0}, {2, 1}, {3, 1}, {3, 1}, {4, 1}, {4, 2}, {5, 2}, {6, 2}, {6, 2}, {7, 3}}};
    const auto [disks, tolerate] = kShapes.at(Below(kShapes.size()));
    const bool tiered = Chance(3);
    for (int i = 0; i < disks; ++i) {
      node_.AddDisk(static_cast<Tier>(tiered ? Below(3) : 0),
                    tiered && i % 2 == 0 ? "west" : "east");
    }
    node_.settings.policies.tolerate = tolerate_ = tolerate;
    node_.omitted = omitted;
    Note("run", fmt::format("{} targets, tolerating {}", disks, tolerate));
  }
  ~Simulation() {
    node_.machine->StopAfter(0);
    node_.Stop();
  }

  const std::string& trace() const { return trace_; }

  void Run() {
    Start();
    while (node_.store->Families().size() < Model::kFamilies) {
      Require(node_.store->CreateFamily(
                  {.collection = fmt::format("c{}", node_.store->Families().size())}),
              "create a family");
    }
    for (int episode = 0; episode < kEpisodes; ++episode) {
      ChooseFaults();
      for (int step = 0; step < kStepsInEpisode; ++step) {
        Step();
        if (node_.machine->stopped()) Restart();
      }
      if (node_.machine->stopping()) Restart();
      Heal();
    }
  }

 private:
  enum class Weather : uint8_t {
    kHarsh,   // faulty targets lose data
    kGentle,  // they only fail and return, and writes use weak concerns
    kCalm,    // none is faulty, but all may fill up, and one may drain
  };

  uint64_t Below(uint64_t limit) { return random_() % limit; }
  bool Chance(uint64_t one_in) { return Below(one_in) == 0; }

  void Note(const std::string& event, const std::string& detail = "") {
    ++counts_[event];
    LogInfo("== {} {}", event, detail);
    trace_ += fmt::format("  {} {}\n", event, detail);
  }

  template <typename T>
  void Require(const Result<T>& result, std::string_view action) {
    if (!result)
      throw Violation(fmt::format("could not {}: {}", action, result.error().ToString()));
  }
  // Within the model, only the end of the process or a full disk excuses a failure.
  template <typename T>
  void Expect(const Result<T>& result, std::string_view action) {
    if (!node_.machine->stopped() && !filled_) Require(result, action);
  }

  void ChooseFaults() {
    weather_ = Chance(2) ? Weather::kHarsh : static_cast<Weather>(Below(3));
    faulty_.resize(node_.disks.size());
    std::iota(faulty_.begin(), faulty_.end(), 0);
    std::shuffle(faulty_.begin(), faulty_.end(), random_);
    faulty_.resize(weather_ == Weather::kCalm ? 0 : tolerate_);
    Note("episode", fmt::format("weather {}", static_cast<int>(weather_)));
  }

  void Step() {
    const uint64_t roll = Below(100);
    if (roll < 38) return Write();
    if (roll < 58) return InjectFault();
    if (roll < 66) return Tick();
    if (roll < 74) return Expect(model_.Check(*node_.store->Latest()), "read");
    if (roll < 81) {
      Note("flush");
      return Expect(node_.store->Flush(""), "flush");
    }
    if (roll < 86) {
      Note("compact");
      // Its last step moves fragments, which a faulty target can cut short.
      const Status compacted =
          node_.store->Compact(fmt::format("c{}", Below(Model::kFamilies)), {});
      if (faulty_.empty()) Expect(compacted, "compact");
      return;
    }
    if (roll < 93) return Administer();
    if (roll < 99)
      return node_.machine->StopAfter(static_cast<int64_t>(Below(Chance(2) ? 30 : 400)));
    Note("clean stop");
    node_.Stop();
    Start();
  }

  void Write() {
    std::vector<std::future<Result<Version>>> answers;
    for (uint64_t left = 1 + Below(6); left > 0; --left) {
      WriteConcern concern = WriteConcern::kAvailable;
      if (Chance(5)) concern = WriteConcern::kNone;
      if (weather_ == Weather::kGentle && Chance(2)) concern = static_cast<WriteConcern>(Below(5));
      auto [number, body] = model_.Draw(random_);
      const auto answer = std::make_shared<std::promise<Result<Version>>>();
      answers.push_back(answer->get_future());
      node_.store->Submit({.concern = concern}, std::move(body),
                          [this, concern, answer, n = number](Result<Version> result) {
                            model_.NoteAnswer(n, concern, result);
                            answer->set_value(concern == WriteConcern::kAll && !faulty_.empty()
                                                  ? Version()
                                                  : std::move(result));
                          });
      Note("write", fmt::format("{} {}", number, WriteConcernName(concern)));
    }
    for (const auto& answer : answers) answer.wait();
    for (auto& answer : answers) Expect(answer.get(), "write");
  }

  void Tick() {
    Note("tick");
    node_.clock.Advance(Chance(3) ? 70'000 : 1000);
    node_.blobs->Tick();
  }

  void InjectFault() {
    if (weather_ == Weather::kCalm && Chance(3)) {
      const auto room = static_cast<MemoryTarget::Room>(Below(3));
      Note("all full", std::to_string(static_cast<int>(room)));
      filled_ = true;
      for (const auto& disk : node_.disks) disk->SetRoom(room);
    }
    if (faulty_.empty()) return;
    MemoryTarget& disk = *node_.disks[faulty_[Below(faulty_.size())]];
    constexpr std::array kNames = {"error", "failed sync", "hang", "vanish", "return", "return",
                                   "full",  "rot",         "rot",  "rot",    "destroy"};
    const uint64_t kind = Below(weather_ == Weather::kHarsh ? kNames.size() : 7);
    Note(kNames.at(kind), disk.location());
    if (kind < 4) {
      disk.Arm(static_cast<MemoryTarget::Fault>(kind), static_cast<int>(Below(Chance(2) ? 3 : 40)));
    } else if (kind < 6) {
      disk.Mend();
    } else if (kind == 6) {
      filled_ = true;
      disk.SetRoom(Chance(2) ? MemoryTarget::Room::kLow : MemoryTarget::Room::kNone);
    } else if (kind < 10) {
      for (uint64_t left = 1 + Below(5); left > 0; --left)
        tail_rotted_ = !disk.Rot(random_) || tail_rotted_;
    } else {
      disk.Destroy();
    }
  }

  // A layout that tolerates as much as the faults need.
  PolicyRule DrawLayout() {
    const int spare = static_cast<int>(node_.disks.size()) - tolerate_;
    const int data = 1 + static_cast<int>(Below(spare));
    if (tolerate_ == 0 || Chance(3))
      return {.mode = RedundancyMode::kMirror, .copies = tolerate_ + data};
    return {.mode = RedundancyMode::kParity,
            .data_shards = data,
            .parity_shards = tolerate_,
            .stripe_kb = 4 << Below(3)};
  }

  // None of these need succeed while targets fail, but none may do harm.
  void Administer() {
    const Survey survey = node_.blobs->survey();
    const BlobId blob = std::next(survey.catalog->blobs.begin(),
                                  static_cast<int>(Below(survey.catalog->blobs.size())))
                            ->first;
    const uint64_t action = Below(7);
    constexpr std::array kNames = {"patch",         "tier move",         "repair", "scrub",
                                   "policy change", "collection policy", "drain"};
    if (action == 6 && (weather_ != Weather::kCalm || filled_)) return;
    Note(kNames.at(action));
    if (action == 0) Ignore(node_.blobs->Patch(blob, DrawLayout(), {}));
    if (action == 1) Ignore(node_.blobs->MoveToTier(blob, static_cast<Tier>(Below(3)), {}));
    if (action == 2) Ignore(node_.blobs->Repair(blob, {}));
    if (action == 3) Ignore(node_.blobs->Scrub(/*repair=*/!Chance(3), {}));
    if (action == 4) {
      Policies& policies = node_.settings.policies;
      PolicyRule& rule = policies.blob_types[static_cast<BlobType>(Below(3))] = DrawLayout();
      rule.sync_write = Chance(2);
      rule.read_preference = static_cast<ReadPreference>(Below(3));
      if (Chance(2)) rule.tier_down_after_ms = 60'000;
      policies.tiers[static_cast<Tier>(Below(3))].compress = Chance(2);
      node_.blobs->Reconfigure(node_.settings);
    }
    if (action == 5) Ignore(node_.blobs->SetCollectionRules("c0", CollectionRules{DrawLayout()}));
    if (action == 6)
      Ignore(node_.blobs->Drain(node_.EntryOf(survey, Below(node_.disks.size()))->name, {}));
  }

  void Crash() {
    node_.machine->StopAfter(0);
    node_.Stop();
    const bool power = !Chance(3);
    Note(power ? "power cut" : "kill");
    if (!power) return;
    model_.NotePowerCut();
    for (const auto& disk : node_.disks) disk->CutPower(random_);
  }

  void Restart() {
    Crash();
    if (!tail_rotted_ && Chance(2)) StartPastTheModel();
    Start();
  }

  void Start() {
    for (bool mended = false;;) {
      if (Chance(4)) node_.machine->StopAfter(static_cast<int64_t>(Below(60 * node_.disks.size())));
      const Status started = node_.Start(random_());
      if (node_.machine->stopped()) {
        Note("crash in recovery");
        Crash();
        continue;
      }
      node_.machine->Run();
      if (started) break;
      node_.Stop();
      Note("refusal", started.error().message());
      // Half of the targets are no majority, a weak write may be on the absent ones alone, and a
      // full disk has no room for recovery. Each must pass when the targets are back.
      const bool excused =
          std::ssize(node_.disks) <= 2 * tolerate_ || weather_ == Weather::kGentle || filled_;
      if (!excused) Require(started, "start");
      if (mended && weather_ != Weather::kHarsh) Require(started, "start with every target back");
      // With half of the targets destroyed, the operator has to vouch for the rest.
      if (mended && std::exchange(node_.force_degraded, true)) Require(started, "start by force");
      for (const auto& disk : node_.disks) disk->Mend();
      mended = true;
    }
    Note(std::exchange(node_.force_degraded, false) ? "forced start" : "start");
    Expect(model_.Check(*node_.store->Latest()), "read after a start");
    model_.NoteRecovered(*node_.store->Latest());
  }

  void StartPastTheModel() {
    const std::unique_ptr<Node> copy = node_.Clone();
    const bool keep_stale = Chance(2);
    std::string absent;
    for (size_t i = 0; i < copy->disks.size(); ++i) {
      const bool faulty = std::count(faulty_.begin(), faulty_.end(), i) > 0;
      if ((keep_stale && faulty) || !Chance(2)) continue;
      copy->disks[i]->Arm(MemoryTarget::Fault::kVanish, 0);
      absent += " " + copy->disks[i]->location();
    }
    Note("start past the model", "without" + absent);

    if (const Status started = copy->Start(random_()); !started) {
      Note("refusal past the model", started.error().message());
    } else if (const Status read = model_.Check(*copy->store->Latest()); !read) {
      Note("data_lost past the model");
      if (read.error().code() != Code::kDataLost) Require(read, "read, or report data_lost");
    }
    copy->machine->StopAfter(0);
    copy->Stop();
  }

  // What still keeps the store from being whole, or nothing.
  std::string Ailment() {
    const Survey survey = node_.blobs->survey();
    const std::vector<Fork>& forks = survey.catalog->membership->forks;
    const bool doubt = std::any_of(forks.begin(), forks.end(),
                                   [](const Fork& fork) { return fork.doubtful_until_term != 0; });
    std::set<std::string> expected = {kLabelFile, kJournalFile};
    for (const auto& [id, blob] : survey.catalog->blobs) {
      const Assessment state = survey.Assess(*blob);
      if (state.health != BlobHealth::kHealthy || state.tolerates < tolerate_ ||
          blob->weakest_quorum != 0) {
        return fmt::format("{} is {} {} as {}", blob->file, NameOf(state.health), state.reason,
                           blob->layout.ToString());
      }
      for (const Fragment& fragment : blob->fragments)
        expected.insert(FragmentFileName(id, fragment.id));
    }
    for (size_t i = 0; i < node_.disks.size(); ++i) {
      const RosterEntry& target = *node_.EntryOf(survey, i);
      if (target.state() != TargetState::kOnline)
        return fmt::format("{} is {}: {}", target.location, NameOf(target.state()), target.problem);
      for (const auto& [name, bytes] : node_.disks[i]->Contents()) {
        // After a forced start from a damaged catalog, unknown fragments are kept on purpose.
        if (!expected.contains(name) && !name.ends_with(".new") && !doubt)
          return name + " is left over";
      }
    }
    const Status writable = node_.store->Writable();
    return writable ? "" : writable.error().message();
  }

  void Recuperate() {
    for (int round = 0;; ++round) {
      node_.clock.Advance(70'000);
      node_.blobs->Tick();
      const Survey survey = node_.blobs->survey();
      for (size_t i = 0; i < node_.disks.size(); ++i) {
        const RosterEntry& target = *node_.EntryOf(survey, i);
        // Rot in both its label and its catalog leaves nothing to say whose it is.
        if (target.problem.find("no label") != std::string::npos && weather_ == Weather::kHarsh) {
          Note("wipe", target.location);
          node_.disks[i]->Destroy();
        }
        if (target.state() == TargetState::kBlank && !node_.disks[i]->Contents().empty())
          throw Violation("a blank target was written to");
        if (target.state() == TargetState::kBlank || (target.online() && target.leaving())) {
          Note("replace", target.location);
          Ignore(node_.blobs->Replace(target.name, {}));
        }
      }
      Ignore(node_.store->Commit({}, [](Transaction&) { return Status(); }));  // lets it reopen
      const std::string ailment = Ailment();
      if (ailment.empty()) return;
      if (round == 2000) throw Violation("it does not heal: " + ailment);
      if (round > 2) std::this_thread::sleep_for(std::chrono::milliseconds(2));
    }
  }

  void Heal() {
    Note("heal");
    for (const auto& disk : node_.disks) disk->Mend();
    if (filled_)
      Ignore(node_.store->Flush(""));  // one that met the full disk may not have ended yet
    Recuperate();
    const Result<ScrubReport> report = node_.blobs->Scrub(/*repair=*/true, {});
    Require(report, "scrub");
    if (!report->lost.empty()) throw Violation("the scrub found a lost blob");
    Recuperate();
    filled_ = tail_rotted_ = false;
    Require(model_.Check(*node_.store->Latest()), "read after healing");
  }

  Random random_;
  EventCounts& counts_;
  std::string trace_;
  Model model_;
  Node node_;
  int tolerate_ = 0;

  // For this episode.
  Weather weather_ = Weather::kCalm;
  std::vector<size_t> faulty_;
  bool filled_ = false;
  bool tail_rotted_ = false;
};

}  // namespace

std::optional<std::string> Simulate(uint64_t seed, std::optional<Safeguard> omitted,
                                    EventCounts& counts) {
  Simulation simulation(seed, omitted, counts);
  try {
    simulation.Run();
  } catch (const Violation& violation) {
    return fmt::format("{}\nafter:\n{}", violation.what(), simulation.trace());
  }
  return std::nullopt;
}

}  // namespace themis
