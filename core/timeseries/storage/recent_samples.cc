#include "core/timeseries/storage/recent_samples.h"

#include <algorithm>

#include "core/timeseries/format/arrival.h"

namespace themis {

Status RecentSamples::Add(std::string_view arrival) {
  return ReadArrival(arrival, range_, [this](std::string_view name) { return PlaceFor(name); });
}

Result<std::vector<Sample>*> RecentSamples::PlaceFor(std::string_view name) {
  auto found = series_.find(name);
  if (found == series_.end()) {
    found = series_.try_emplace(std::string(name)).first;
    if (!conditions_.empty()) {
      THEMIS_ASSIGN(const std::vector<SeriesTag> tags, DecodeSeriesName(name));
      found->second.wanted = MatchesAll(conditions_, tags);
    }
  }
  return found->second.wanted ? &found->second.samples : nullptr;
}

std::vector<RecentSamples::Series> RecentSamples::Finish() {
  std::vector<Series> all;
  for (auto& [name, gathered] : series_) {
    if (gathered.samples.empty()) continue;
    SortKeepingLast(gathered.samples);
    all.push_back({name, std::move(gathered.samples)});
  }
  series_.clear();
  std::ranges::sort(all, {}, &Series::name);
  return all;
}

}  // namespace themis
