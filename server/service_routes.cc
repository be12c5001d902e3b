// Every route that needs the data.

#include "api/routes/attachment_routes.h"
#include "api/routes/backup_routes.h"
#include "api/routes/blob_routes.h"
#include "api/routes/data_routes.h"
#include "api/routes/graph_routes.h"
#include "api/routes/job_routes.h"
#include "api/routes/search_routes.h"
#include "api/routes/store_routes.h"
#include "api/routes/timeseries_routes.h"
#include "api/routes/transfer_routes.h"
#include "core/timeseries/time_series.h"
#include "server/service.h"

namespace themis {

void Service::AddRoutes(RouteTable& routes) {
  AddAttachmentRoutes(routes, *database_);
  AddTransferRoutes(routes, *database_);
  AddJobRoutes(routes, jobs_);
  AddCollectionRoutes(routes, *database_);
  AddDocumentRoutes(routes, *database_);
  AddQueryRoutes(routes, *database_);
  AddSearchRoutes(routes, *database_);
  AddGraphRoutes(routes, *database_, memory_bytes_ / 16);
  AddIndexRoutes(routes, *database_);
  AddViewRoutes(routes, *database_);
  AddBatchRoutes(routes, *database_);
  AddHistoryRoutes(routes, *database_);
  AddChangeRoutes(routes, *database_);
  AddSnapshotRoutes(routes, *database_);
  AddLossRoutes(routes, *database_);
  AddTimeSeriesRoutes(routes, *time_series_, jobs_);
  AddStoreRoutes(routes, storage_->store(), jobs_,
                 [this](std::string_view collection, const Progress& progress) {
                   const bool concerns_series =
                       collection.empty() || collection == kTimeSeriesOwner;
                   return concerns_series ? time_series_->Pack(progress.stop) : Status();
                 });
  AddBackupRoutes(routes, *backups_, jobs_);
  storage_->AddRoutes(routes, jobs_);
}

}  // namespace themis
