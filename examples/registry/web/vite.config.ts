import vue from '@vitejs/plugin-vue';
import { defineConfig, loadEnv } from 'vite';

export default defineConfig(({ mode }) => ({
  plugins: [vue()],
  server: { proxy: { '/api': `http://127.0.0.1:${loadEnv(mode, '.', 'PORT').PORT || 3000}` } },
}));
