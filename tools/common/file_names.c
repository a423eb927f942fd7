#include "tools/common/file_names.h"

#include <string.h>
#include <strings.h>

#include "tools/common/cli.h"
#include "tools/common/encoders.h"

#define WELL_KNOWN                                                                                 \
    "txt csv tsv html htm json xml pdf svg png xls xlsx ods parquet arrow feather npy npz mat h5 " \
    "hdf5 "                                                                                        \
    "tns " MATRIX_MARKET_NAMES " fa fasta fna fq fastq sam bam jf wsk zip tar tgz 7z lz4 br bgz"

bool is_named_as(const char *path, const char *endings)
{
    size_t end = length_before_compression(path);
    const char *dot = memrchr(path, '.', end);
    size_t length = dot ? (size_t)(path + end - dot) - 1 : 0;
    for (; dot && *endings; endings += strspn(endings, " ")) {
        size_t own = strcspn(endings, " ");
        if (own == length && strncasecmp(dot + 1, endings, length) == 0)
            return true;
        endings += own;
    }
    return false;
}

char separator_for(const char *path)
{
    return (char)(!path                      ? ' '
                  : is_named_as(path, "csv") ? ','
                  : is_named_as(path, "tsv") ? '\t'
                                             : ' ');
}

void warn_if_misnamed(const char *path, const char *formats)
{
    if (is_named_as(path, WELL_KNOWN) && !is_named_as(path, formats))
        warn_user("warning: %s will not have the format that its name says; this output can be: %s",
                  path, formats);
}
