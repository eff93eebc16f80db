/* The key of the fact that holds a meter's reading from before the run. */
#pragma once

/* A format that takes the agent and the meter. The value is {first_reading, resource}. */
#define RECORDS_METER_FACT "meter/%s/%s"
