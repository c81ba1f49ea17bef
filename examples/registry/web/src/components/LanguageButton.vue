<script setup lang="ts">
import { language, t } from '../language.js';

function toggle(): void {
  language.value = language.value === 'en' ? 'zh' : 'en';
}
</script>

<template>
  <button type="button" :lang="language === 'en' ? 'zh-CN' : 'en'" @click="toggle">
    {{ t.otherLanguage }}
  </button>
</template>
