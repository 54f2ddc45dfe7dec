"""What Syncbus needs to know of GTFS's tables and columns."""

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

REQUIRED_TABLES = ("stops", "routes", "trips", "stop_times")

REQUIRED_COLUMNS = {
    "agency": (),
    "stops": ("stop_id", "stop_lat", "stop_lon"),
    "routes": ("route_id", "route_type"),
    "trips": ("route_id", "service_id", "trip_id"),
    "stop_times": ("trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time"),
    "calendar": ("service_id", *WEEKDAYS, "start_date", "end_date"),
    "calendar_dates": ("service_id", "date", "exception_type"),
    "frequencies": ("trip_id", "start_time", "end_time", "headway_secs"),
    "transfers": ("transfer_type",),
    "pathways": ("from_stop_id", "to_stop_id"),
    "feed_info": (),
}
"""The tables that Syncbus reads, and the columns that it cannot do without."""

TABLES = (
    *REQUIRED_COLUMNS,
    *("areas", "attributions", "booking_rules", "fare_attributes", "fare_leg_join_rules", "fare_leg_rules"),
    *("fare_media", "fare_products", "fare_rules", "fare_transfer_rules", "levels", "location_group_stops"),
    *("location_groups", "networks", "rider_categories", "route_networks", "shapes", "stop_areas", "timeframes"),
    "translations",
)

FLEX_COLUMNS = ("location_id", "location_group_id", "start_pickup_drop_off_window", "end_pickup_drop_off_window")

TIME_COLUMNS = {"stop_times": ("arrival_time", "departure_time"), "frequencies": ("start_time", "end_time")}

DATE_COLUMNS = {
    "calendar": ("start_date", "end_date"),
    "calendar_dates": ("date",),
    "feed_info": ("feed_start_date", "feed_end_date"),
}

DECIMAL_COLUMNS = {
    "stops": ("stop_lat", "stop_lon"),
    "stop_times": ("shape_dist_traveled",),
    "shapes": ("shape_pt_lat", "shape_pt_lon", "shape_dist_traveled"),
    "pathways": ("length", "max_slope", "min_width"),
    "fare_attributes": ("price",),
    "fare_products": ("amount",),
    "levels": ("level_index",),
}
