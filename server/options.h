// The settings, as each layer takes them.
#pragma once

#include "api/http/http_policy.h"
#include "core/base/log.h"
#include "core/base/result.h"
#include "core/database/database_options.h"
#include "core/store/store_options.h"
#include "core/timeseries/series_context.h"
#include "server/config/settings.h"

namespace themis {

// Reads the certificate and key, if there are any.
Result<HttpPolicy> HttpPolicyOf(const Settings& settings);
DatabaseOptions DatabaseOptionsOf(const Settings& settings);
Result<TimeSeriesOptions> TimeSeriesOptionsOf(const Settings& settings);
// The budget and tuning; where the files live is left to the caller.
Result<StoreOptions> StoreOptionsOf(const Settings& settings);
LogLevel LogLevelOf(const Settings& settings);

}  // namespace themis
