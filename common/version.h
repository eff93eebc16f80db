#pragma once

#define MBWU_VERSION "0.1.0"
