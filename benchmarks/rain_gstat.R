# The peer for rain.py: gstat's block kriging of every basin, one hour at a time.
# Usage: Rscript rain_gstat.R FOLDER POINTS_PER_BASIN HOUR_COUNT NUGGET SILL RANGE_M
suppressMessages({
  library(sp)
  library(gstat)
})
arguments <- commandArgs(trailingOnly = TRUE)
setwd(arguments[1])
numbers <- as.numeric(arguments[-1])
model <- vgm(numbers[4], "Exp", numbers[5], numbers[3])

xy <- as.matrix(read.table("gauges.txt"))
rain <- as.matrix(read.table("sample.txt", na.strings = "nan"))[seq_len(numbers[2]), , drop = FALSE]
corners <- read.table("basins.txt")
basins <- SpatialPolygons(lapply(split(corners, corners[, 1]), function(ring) {
  Polygons(list(Polygon(as.matrix(ring[, 2:3]))), ring[1, 1])
}))

krige_hour <- function(values) {
  known <- !is.na(values)
  gauges <- SpatialPointsDataFrame(xy[known, ], data.frame(rain = values[known]))
  found <- predict(
    gstat(formula = rain ~ 1, data = gauges, model = model), basins, debug.level = 0,
    sps.args = list(n = numbers[1], type = "regular", offset = c(0.5, 0.5))
  )
  c(found$var1.pred, found$var1.var)
}

if (nrow(rain) > 1) invisible(krige_hour(rain[1, ]))  # R loads its methods on the first call.
seconds <- system.time(answers <- apply(rain, 1, krige_hour))[["elapsed"]]
write.table(t(answers), "answers.txt", row.names = FALSE, col.names = FALSE)
cat(seconds / nrow(rain))
