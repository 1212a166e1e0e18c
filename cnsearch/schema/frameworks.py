"""The tables that frameworks and migration tools keep for themselves, by their documented names.

Only names that no application would choose are here. Laravel's `sessions`, `cache`, `jobs` and
`migrations` are told by their columns, in `bookkeeping.py`.
"""

import re

_NAMES = {
    "migrations": """
        django_migrations south_migrationhistory schema_migrations? ar_internal_metadata
        data_migrations alembic_version(_.+)? flyway_schema_history schema_version
        _prisma_migrations databasechangelog(lock)? __efmigrationshistory __migrationhistory
        knex_migrations(_lock)? kysely_migration(_lock)? sequelize(meta|data) typeorm_metadata
        mikro_orm_migrations doctrine_migration_versions migration_versions phinxlog
        goose_db_version gorp_migrations atlas_schema_revisions __diesel_schema_migrations
        __drizzle_migrations _sqlx_migrations seaql_migrations _?yoyo_(log|lock|migration|version)
        android_metadata room_master_table _dlt_(loads|version|pipeline_state)
    """,
    "sessions": """
        django_session spring_session(_attributes)? ci_sessions password_resets
        password_reset_tokens personal_access_tokens authtoken_token knox_authtoken
        token_blacklist_.+token oauth_(access_tokens|refresh_tokens|access_grants|auth_codes)
        oauth2_provider_(.+token|grant) social_auth_(association|code|nonce|partial)
        socialaccount_socialtoken aspnetuser(tokens|logins) verificationtoken
    """,
    "permissions": """
        auth_permission auth_(group|user_user)_permissions guardian_.+objectpermission
        (model|role)_has_permissions casbin_rules? aspnet(role|user)claims ir_model_access ir_rule
        acl_(class|entry|object_identity|sid)
    """,
    "content types": "django_content_type ir_model(_data|_fields|_constraint|_relation)?",
    "a cache": """
        django_cache(_table)? cache_locks solid_cache_entries thumbnail_kvstore
        easy_thumbnails_.+ pg_search_documents watson_searchentry wagtailsearch_indexentry
        active_storage_variant_records friendly_id_slugs
    """,
    "a change log": """
        django_admin_log reversion_(revision|version) auditlog_logentry easyaudit_.+event
        version_associations telescope_(entries|entries_tags|monitoring) revinfo
        jv_(commit|commit_property|global_id|snapshot) mail_tracking_value
    """,
    "a job queue": """
        failed_jobs job_batches delayed_jobs good_job.+ solid_queue_.+ que_(jobs|lockers|values)
        oban_(jobs|peers) django_celery_(beat|results)_.+ celery_task(set)?meta django_q_.+
        qrtz_.+ batch_(job|step)_(execution.*|instance) messenger_messages shedlock
    """,
}
_PATTERNS = {kind: re.compile("|".join(names.split())) for kind, names in _NAMES.items()}


def framework_table(name: str) -> str | None:
    """What the table of that name holds, if it is a framework's.

    >>> framework_table("__EFMigrationsHistory"), framework_table("migrations")
    ('migrations', None)
    """
    return next((kind for kind, names in _PATTERNS.items() if names.fullmatch(name.lower())), None)
